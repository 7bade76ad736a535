import { parseNumber } from '../../attributes.js';
import { badRequest, type ContextError } from '../../errors.js';

/** A query compares each edge of a location with each of its own. */
const MAX_LOCATION_POINTS = 10_000;

export type Position = [longitude: number, latitude: number];
/** A point, a line, or a ring whose last position is its first. */
export type Path = Position[];
/** The outer ring, and then the holes. */
export type Polygon = Path[];

/** An edge is straight on a map of longitude and latitude (RFC 7946 §3.1.1). */
export interface Shape {
  /** Its points and lines, and the rings of its polygons. */
  readonly paths: Path[];
  readonly polygons: Polygon[];
}

export function shapeOf(pointsAndLines: Path[], polygons: Polygon[] = []): Shape {
  return { paths: polygons.length ? pointsAndLines.concat(...polygons) : pointsAndLines, polygons };
}

export const badLocation = (cause: string): ContextError =>
  badRequest(`error parsing location attribute: ${cause}`);

export function checkPointCount(count: number): void {
  if (count > MAX_LOCATION_POINTS) {
    throw badLocation(`a location may have ${MAX_LOCATION_POINTS} points`);
  }
}

export const isOnEarth = ([longitude, latitude]: Position): boolean =>
  Math.abs(longitude) <= 180 && Math.abs(latitude) <= 90;

export const isSamePosition = (a: Position, b: Position): boolean => a[0] === b[0] && a[1] === b[1];

export const isClosed = (path: Path): boolean => isSamePosition(path[0]!, path.at(-1)!);

export const withoutRepeats = (path: Path): Path =>
  path.filter((position, at) => at === 0 || !isSamePosition(position, path[at - 1]!));

/** Reads `latitude, longitude`, or says what is wrong with it. */
export function parsePair(text: string): Position | 'no pair' | 'no number' | 'out of range' {
  const parts = text.split(',', 3);
  if (parts.length !== 2) return 'no pair';
  const [latitude, longitude] = parts.map((part) => parseNumber(part.trim()));
  if (latitude === undefined || longitude === undefined) return 'no number';
  const position: Position = [longitude, latitude];
  return isOnEarth(position) ? position : 'out of range';
}

/** The ring through two opposite corners; `undefined` where it has no area. */
export function boxRing(a: Position, b: Position): Path | undefined {
  if (a[0] === b[0] || a[1] === b[1]) return undefined;
  return [a, [b[0], a[1]], b, [a[0], b[1]], a];
}

/** A point counts as one edge of no length. */
export function someEdge(path: Path, holds: (from: Position, to: Position) => boolean): boolean {
  if (path.length === 1) return holds(path[0]!, path[0]!);
  for (let at = 1; at < path.length; at++) if (holds(path[at - 1]!, path[at]!)) return true;
  return false;
}
