// Reads `georel`, `geometry` and `coords`. Throws a `ContextError`.
import { parseNumber } from '../../attributes.js';
import { badRequest, type ContextError } from '../../errors.js';
import type { Expression } from '../expression.js';
import { locationOf } from '../location.js';
import type { EntityFilter } from '../simple-query.js';
import { distanceInMetres } from './distance.js';
import { coveredBy, equals, intersects, isSimpleRing } from './relations.js';
import {
  boxRing,
  isClosed,
  parsePair,
  type Path,
  type Position,
  type Shape,
  shapeOf,
  withoutRepeats,
} from './shape.js';

const MAX_POINTS = 1000;
const GEOMETRIES = ['point', 'line', 'box', 'polygon'];
const PAIR_FAULTS = {
  'no pair': 'invalid point in URI param /coords/',
  'no number': 'invalid coordinates',
  'out of range': 'invalid coordinates: a latitude lies within ±90, and a longitude within ±180',
};

export const PARTIAL_GEO_QUERY =
  'partial geo expression: geometry, georel and coords have to be provided together';

const invalid = (cause: string): ContextError => badRequest(`Invalid query: ${cause}`);

/** `undefined` where the expression has no such query. An entity with no location never matches. */
export function compileGeoQuery({
  georel,
  geometry,
  coords,
}: Expression): EntityFilter | undefined {
  if (geometry === undefined) {
    if (coords !== undefined) throw invalid('URI param /coords/ used without /geometry/');
    if (georel !== undefined) throw invalid('URI param /georel/ used without /geometry/');
    return undefined;
  }
  if (coords === undefined) throw invalid('URI param /geometry/ used without /coords/');
  const reference = readReference(geometry, coords);
  if (georel === undefined) throw badRequest(PARTIAL_GEO_QUERY);
  const holds = compileRelation(georel, geometry, reference);
  return ({ attributes }) => {
    const location = locationOf(attributes);
    return location !== undefined && holds(location);
  };
}

/** The point from which a `near` query measures. */
export function centreOfNear({ georel = '', coords }: Expression): Position | undefined {
  const isNear = tokensOf(georel).includes('near');
  return isNear && coords !== undefined ? readPositions(coords)[0] : undefined;
}

const tokensOf = (text: string): string[] =>
  text
    .split(';')
    .map((token) => token.trim())
    .filter(Boolean);

function readPositions(coords: string): Path {
  const pairs = tokensOf(coords);
  if (pairs.length > MAX_POINTS) throw invalid(`coords may have ${MAX_POINTS} points`);
  return pairs.map((pair) => {
    const position = parsePair(pair);
    if (typeof position === 'string') throw invalid(PAIR_FAULTS[position]);
    return position;
  });
}

function readReference(geometry: string, coords: string): Shape {
  if (!GEOMETRIES.includes(geometry)) {
    throw invalid('error parsing geometry: Invalid selector in geometry specification');
  }
  const path = readPositions(coords);
  if (geometry === 'polygon') return shapeOf([], [[readRing(path)]]);
  const fits =
    geometry === 'line' ? path.length >= 2 : path.length === (geometry === 'box' ? 2 : 1);
  if (!fits) throw invalid(`invalid number of coordinates for /${geometry}/`);
  if (geometry !== 'box') return shapeOf([path]);
  const ring = boxRing(path[0]!, path[1]!);
  if (!ring) throw invalid('box coordinates are not defining an actual box');
  return shapeOf([], [[ring]]);
}

function readRing(path: Path): Path {
  if (path.length < 4) throw invalid('Too few coordinates for polygon');
  if (!isClosed(path)) throw invalid('First and last point in polygon not the same');
  const ring = withoutRepeats(path);
  if (!isSimpleRing(ring)) throw invalid('the polygon crosses or touches itself');
  return ring;
}

function compileRelation(
  georel: string,
  geometry: string,
  reference: Shape,
): (location: Shape) => boolean {
  const tokens = tokensOf(georel);
  const path = reference.paths[0]!;
  if (tokens.includes('near')) {
    const [least, most] = readDistances(tokens.toSpliced(tokens.indexOf('near'), 1));
    if (geometry !== 'point')
      throw invalid('georel /near/ used with geometry different than point');
    return (location) => {
      const distance = distanceInMetres(path[0]!, location);
      return least <= distance && distance <= most;
    };
  }
  switch (tokens.join(';')) {
    case 'coveredBy':
      if (reference.polygons.length > 0) return coveredBy(path);
      throw invalid(`${geometry} geometry cannot be used with coveredBy georel`);
    case 'intersects':
      return (location) => intersects(location, reference);
    case 'disjoint':
      return (location) => !intersects(location, reference);
    case 'equals':
      return (location) => equals(location, reference);
    default:
      throw invalid('Invalid modifier in georel parameter');
  }
}

function readDistances(modifiers: string[]): [least: number, most: number] {
  const metres = new Map<string, number>();
  for (const modifier of modifiers) {
    const [, name, text] = /^(m(?:in|ax)Distance):(.*)$/.exec(modifier) ?? [];
    if (!name) throw invalid('Invalid modifier in georel parameter');
    if (metres.has(name)) throw invalid(`${name} present more than once`);
    const distance = parseNumber(text!.trim());
    if (distance === undefined || distance < 0) throw invalid(`invalid number for ${name}`);
    metres.set(name, distance);
  }
  if (metres.size === 0) throw invalid('georel /near/ without either minDistance nor maxDistance');
  return [metres.get('minDistance') ?? 0, metres.get('maxDistance') ?? Infinity];
}
