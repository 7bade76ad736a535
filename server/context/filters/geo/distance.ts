import { isInside } from './relations.js';
import type { Position, Shape } from './shape.js';

/** The sphere of MongoDB, and so of Orion. */
const EARTH_RADIUS_METRES = 6_378_100;
const RADIANS = Math.PI / 180;

/** Along the earth, to the nearest point of the shape; 0 within it. */
export function distanceInMetres(point: Position, { paths, polygons }: Shape): number {
  if (polygons.some((polygon) => isInside(point, polygon))) return 0;
  let least = Infinity;
  for (const path of paths) {
    path.forEach((position, at) => {
      least = Math.min(least, haversine(point, position));
      if (at > 0)
        least = Math.min(least, haversine(point, nearestOn(path[at - 1]!, position, point)));
    });
  }
  return least;
}

function haversine(a: Position, b: Position): number {
  const halfChordSquared =
    Math.sin(((b[1] - a[1]) * RADIANS) / 2) ** 2 +
    Math.cos(a[1] * RADIANS) *
      Math.cos(b[1] * RADIANS) *
      Math.sin(((b[0] - a[0]) * RADIANS) / 2) ** 2;
  return 2 * EARTH_RADIUS_METRES * Math.asin(Math.sqrt(Math.min(halfChordSquared, 1)));
}

/** On a flat map that is true to scale around the point. */
function nearestOn(from: Position, to: Position, point: Position): Position {
  const scale = Math.cos(point[1] * RADIANS) ** 2;
  const longitude = point[0] + 360 * Math.round(((from[0] + to[0]) / 2 - point[0]) / 360);
  const [east, north] = [to[0] - from[0], to[1] - from[1]];
  const along = scale * east * (longitude - from[0]) + north * (point[1] - from[1]);
  const share = Math.max(0, Math.min(along / (scale * east ** 2 + north ** 2) || 0, 1));
  return [from[0] + share * east, from[1] + share * north];
}
