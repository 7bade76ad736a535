// The attribute that says where an entity is.
import type { AttributeValue, Json } from '../../../db/context-records.js';
import { named } from '../attributes.js';
import { badRequest, ContextError } from '../errors.js';
import { isObject } from '../ngsi/syntax.js';
import { readGeoJson } from './geo/geojson.js';
import {
  badLocation,
  boxRing,
  checkPointCount,
  isClosed,
  parsePair,
  type Position,
  type Shape,
  shapeOf,
} from './geo/shape.js';

const READERS = new Map<string, (value: Json) => Shape>([
  ['geo:point', (value) => shapeOf([[readPair(value)]])],
  ['geo:line', readLine],
  ['geo:box', readBox],
  ['geo:polygon', readPolygon],
  ['geo:json', readObject],
]);

const isLocation = ({ type, value, metadata }: AttributeValue): boolean =>
  READERS.has(type) && value !== null && named(metadata, 'ignoreType')?.value !== true;

/** @param attributes all that an entity is to have. Throws a `ContextError`. */
export function checkLocations(attributes: readonly AttributeValue[]): void {
  const [location, second] = attributes.filter(isLocation);
  if (location) READERS.get(location.type)!(location.value);
  if (!second) return;
  throw new ContextError(
    'NoResourcesAvailable',
    'You cannot use more than one geo location attribute when creating an entity. ' +
      'Use ignoreType metadata if you want to add additional informative locations.',
  );
}

/** What a device has reported is stored unchecked, and is no location if it cannot be read. */
export function locationOf(attributes: readonly AttributeValue[]): Shape | undefined {
  const location = attributes.find(isLocation);
  try {
    return location && READERS.get(location.type)!(location.value);
  } catch (error) {
    if (error instanceof ContextError) return undefined;
    throw error;
  }
}

function readPair(value: Json): Position {
  const position = typeof value === 'string' ? parsePair(value) : 'no pair';
  if (typeof position !== 'string') return position;
  if (position === 'out of range') {
    throw badLocation('a latitude lies within ±90, and a longitude within ±180');
  }
  const given = (typeof value === 'string' ? value : JSON.stringify(value)).slice(0, 100);
  throw badLocation(`geo coordinates format error [see Orion user manual]: ${given}`);
}

function readPairs(value: Json): Position[] {
  if (!Array.isArray(value) || value.some((item) => typeof item !== 'string')) {
    throw badLocation('geo:line, geo:box and geo:polygon needs array of strings as value');
  }
  checkPointCount(value.length);
  return value.map(readPair);
}

function readLine(value: Json): Shape {
  const line = readPairs(value);
  if (line.length < 2) throw badLocation('geo:line uses at least 2 coordinates');
  return shapeOf([line]);
}

function readBox(value: Json): Shape {
  const corners = readPairs(value);
  if (corners.length !== 2) throw badLocation('geo:box uses exactly 2 coordinates');
  const ring = boxRing(corners[0]!, corners[1]!);
  if (!ring) throw badLocation('geo:box coordinates are not defining an actual box');
  return shapeOf([], [[ring]]);
}

function readPolygon(value: Json): Shape {
  const ring = readPairs(value);
  if (ring.length < 4) throw badLocation('geo:polygon uses at least 4 coordinates');
  if (!isClosed(ring)) throw badLocation('geo:polygon first and last coordinates must match');
  return shapeOf([], [[ring]]);
}

function readObject(value: Json): Shape {
  if (!isObject(value)) throw badRequest('geo:json needs an object or null as value');
  return readGeoJson(value);
}
