// Reads the geometries of RFC 7946. Throws a `ContextError`.
import { isObject, type JsonObject } from '../../ngsi/syntax.js';
import {
  badLocation,
  checkPointCount,
  isClosed,
  isOnEarth,
  type Path,
  type Polygon,
  type Position,
  type Shape,
  shapeOf,
} from './shape.js';

const READERS = new Map<unknown, (coordinates: unknown) => Shape>([
  ['Point', (given) => shapeOf([readPoint(given)])],
  ['MultiPoint', (given) => shapeOf(listOf(given, 1, 'a MultiPoint').map(readPoint))],
  ['LineString', (given) => shapeOf([readLine(given)])],
  ['MultiLineString', (given) => shapeOf(listOf(given, 1, 'a MultiLineString').map(readLine))],
  ['Polygon', (given) => shapeOf([], [readPolygon(given)])],
  ['MultiPolygon', (given) => shapeOf([], listOf(given, 1, 'a MultiPolygon').map(readPolygon))],
]);

export function readGeoJson(value: JsonObject): Shape {
  const { type, coordinates } = geometryOf(value);
  const read = READERS.get(type);
  if (!read)
    throw badLocation(`the type of a geometry is one of ${[...READERS.keys()].join(', ')}`);
  const shape = read(coordinates);
  checkPointCount(shape.paths.reduce((count, path) => count + path.length, 0));
  return shape;
}

function geometryOf(value: JsonObject): JsonObject {
  if (value.type === 'Feature') return geometryOfFeature(value);
  if (value.type !== 'FeatureCollection') return value;
  const { features } = value;
  if (features === undefined) throw badLocation('features field not found in FeatureCollection');
  if (!Array.isArray(features)) throw badLocation('features in FeatureCollection is not an array');
  if (features.length === 0) throw badLocation('features in FeatureCollection has 0 items');
  if (features.length > 1) throw badLocation('features in FeatureCollection has more than 1 item');
  return geometryOfFeature(features[0]);
}

function geometryOfFeature(feature: unknown): JsonObject {
  const geometry = isObject(feature) ? feature.geometry : undefined;
  if (geometry === undefined) throw badLocation('geometry in Feature not found');
  if (!isObject(geometry)) throw badLocation('geometry in Feature is not an object');
  return geometry;
}

function listOf(given: unknown, least: number, what: string): unknown[] {
  if (!Array.isArray(given) || given.length < least) {
    throw badLocation(`the coordinates of ${what} are an array of ${least} or more`);
  }
  checkPointCount(given.length);
  return given;
}

/** An altitude may follow, and is passed over. */
function readPosition(given: unknown): Position {
  if (listOf(given, 2, 'a position').some((part) => typeof part !== 'number')) {
    throw badLocation('the coordinates of a position are numbers');
  }
  if (!isOnEarth(given as Position)) {
    throw badLocation('a position is a longitude within ±180, and then a latitude within ±90');
  }
  return given as Position;
}

const readPoint = (given: unknown): Path => [readPosition(given)];

const readLine = (given: unknown): Path => listOf(given, 2, 'a LineString').map(readPosition);

function readPolygon(given: unknown): Polygon {
  return listOf(given, 1, 'a Polygon').map((positions) => {
    const ring = listOf(positions, 4, "a Polygon's ring").map(readPosition);
    if (!isClosed(ring)) throw badLocation("a Polygon's ring must end where it starts");
    return ring;
  });
}
