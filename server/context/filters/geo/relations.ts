// How shapes lie to each other, in exact arithmetic. Turf's `booleanWithin` would not do: it
// leaves the border out, and passes a line that cuts across a bay of the area.
import { orient2d } from 'robust-predicates';
import {
  isSamePosition,
  type Path,
  type Polygon,
  type Position,
  type Shape,
  someEdge,
  withoutRepeats,
} from './shape.js';

/** 1 where `point` lies left of the line from `a` to `b`, -1 where right, and 0 on it. */
const side = (a: Position, b: Position, point: Position): number =>
  -Math.sign(orient2d(a[0], a[1], b[0], b[1], point[0], point[1]));

const areApart = (a: number, b: number, c: number, d: number): boolean =>
  (a < c && a < d && b < c && b < d) || (a > c && a > d && b > c && b > d);

const boxesMeet = (a: Position, b: Position, c: Position, d: Position): boolean =>
  !areApart(a[0], b[0], c[0], d[0]) && !areApart(a[1], b[1], c[1], d[1]);

const edgesMeet = (a: Position, b: Position, c: Position, d: Position): boolean =>
  boxesMeet(a, b, c, d) && side(a, b, c) * side(a, b, d) <= 0 && side(c, d, a) * side(c, d, b) <= 0;

const isOnEdge = (point: Position, a: Position, b: Position): boolean =>
  boxesMeet(point, point, a, b) && side(a, b, point) === 0;

/** The border counts as inside. */
export function isInside(point: Position, polygon: Polygon): boolean {
  let crossings = 0;
  for (const ring of polygon) {
    for (let at = 1; at < ring.length; at++) {
      const a = ring[at - 1]!;
      const b = ring[at]!;
      if (isOnEdge(point, a, b)) return true;
      const rises = b[1] > point[1];
      if (a[1] > point[1] !== rises && side(a, b, point) > 0 === rises) crossings++;
    }
  }
  return crossings % 2 === 1;
}

export function intersects(one: Shape, other: Shape): boolean {
  const startsInside = ({ paths }: Shape, { polygons }: Shape): boolean =>
    polygons.some((polygon) => paths.some((path) => isInside(path[0]!, polygon)));
  const meetsOther = (a: Position, b: Position): boolean =>
    other.paths.some((path) => someEdge(path, (c, d) => edgesMeet(a, b, c, d)));
  return (
    startsInside(one, other) ||
    startsInside(other, one) ||
    one.paths.some((path) => someEdge(path, meetsOther))
  );
}

/** Whether a ring without repeats has an area, and neither crosses nor touches itself. */
export function isSimpleRing(ring: Path): boolean {
  const edges = ring.length - 1;
  for (let at = 0; at < edges; at++) {
    const [a, b, next] = [ring[at]!, ring[at + 1]!, ring[(at + 2) % edges]!];
    if (isOnEdge(next, a, b) || isOnEdge(a, b, next)) return false;
    for (let other = at + 2; other < (at === 0 ? edges - 1 : edges); other++) {
      if (edgesMeet(a, b, ring[other]!, ring[other + 1]!)) return false;
    }
  }
  return edges >= 3;
}

/** @param simpleRing the border of an area with no holes, which so covers all that its paths enclose */
export function coveredBy(simpleRing: Path): (shape: Shape) => boolean {
  const ring = counterclockwise(simpleRing);
  const leaves = (from: Position, to: Position): boolean => leavesRing(from, to, ring);
  return ({ paths }) =>
    paths.every(
      (path) => isInside(path[0]!, [ring]) && (path.length < 2 || !someEdge(path, leaves)),
    );
}

function counterclockwise(ring: Path): Path {
  const corners = ring.slice(1);
  const lowest = corners.reduce((a, b) => ((b[1] - a[1] || b[0] - a[0]) < 0 ? b : a));
  const at = corners.indexOf(lowest);
  const turn = side(corners.at(at - 1)!, lowest, corners[(at + 1) % corners.length]!);
  return turn > 0 ? ring : ring.toReversed();
}

/** Whether an edge that starts inside goes out: through a corner, across a side, or off one. */
function leavesRing(from: Position, to: Position, ring: Path): boolean {
  for (let at = 0; at < ring.length - 1; at++) {
    const corner = ring[at]!;
    const next = ring[at + 1]!;
    if (!boxesMeet(from, to, corner, next)) continue;
    const isRightOfSide = side(corner, next, to) < 0;
    if (isOnEdge(corner, from, to)) {
      const previous = ring.at(at === 0 ? -2 : at - 1)!;
      const isRightOfPrevious = side(previous, corner, to) < 0;
      const isConvex = side(previous, corner, next) >= 0;
      if (isConvex ? isRightOfSide || isRightOfPrevious : isRightOfSide && isRightOfPrevious) {
        return true;
      }
    } else if (isRightOfSide && !isOnEdge(next, from, to) && edgesMeet(from, to, corner, next)) {
      return true;
    }
  }
  return false;
}

/**
 * The same points in the same order. A ring may start anywhere, and run either way.
 * @param reference has one path, which is simple if it is a ring
 */
export function equals(shape: Shape, reference: Shape): boolean {
  if (shape.paths.length > 1 || shape.polygons.length !== reference.polygons.length) return false;
  const [path, wanted] = [withoutRepeats(shape.paths[0]!), withoutRepeats(reference.paths[0]!)];
  if (path.length !== wanted.length) return false;
  const isWanted = (one: Path): boolean =>
    one.every((at, index) => isSamePosition(at, wanted[index]!));
  if (reference.polygons.length === 0) return isWanted(path);
  const start = path.findIndex((position) => isSamePosition(position, wanted[0]!));
  if (start < 0) return false;
  const turned = [...path.slice(start, -1), ...path.slice(0, start + 1)];
  return isWanted(turned) || isWanted(turned.toReversed());
}
