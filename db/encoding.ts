import { MAX_TIME } from '../server/support/dates.js';
import type { ResourcePath, ResourceType, Value } from '../server/support/values.js';

const IDS = 2 ** 16;

/** These numbers are on disk. */
export const TYPE_CODES: Readonly<Record<ResourceType, number>> = {
  FLOAT: 0,
  INTEGER: 1,
  STRING: 2,
  UNSIGNED_INTEGER: 3,
  BOOLEAN: 4,
  OPAQUE: 5,
  TIME: 6,
  OBJLNK: 7,
  CORELNK: 8,
};

const TYPES = new Map(Object.entries(TYPE_CODES).map(([type, code]) => [code, type]));

export function decodeType(code: number): ResourceType {
  return TYPES.get(code) as ResourceType;
}

/** Ids that the path lacks count as `missing`. */
export function packPath(path: readonly number[], missing = 0): number {
  return ((path[0] ?? missing) * IDS + (path[1] ?? missing)) * IDS + (path[2] ?? missing);
}

/** The first and the last packed path at or below a path. */
export function packedRange(path: readonly number[]): [first: number, last: number] {
  return [packPath(path), packPath(path, IDS - 1)];
}

export function unpackPath(packed: number): ResourcePath {
  return [Math.floor(packed / IDS / IDS), Math.floor(packed / IDS) % IDS, packed % IDS];
}

export type StoredValue = number | string;

/** JSON's quotes keep `"1"` apart from `1`, and `"true"` from `true`. */
export function encodeValue(value: Value): StoredValue {
  return typeof value === 'number' ? value : JSON.stringify(value);
}

export function decodeValue(stored: StoredValue): Value {
  return typeof stored === 'number' ? stored : (JSON.parse(stored) as Value);
}

/** JSON would turn NaN into null, which no table takes. */
export function checkedTime(time: number): number {
  if (Math.abs(time) <= MAX_TIME) return time;
  throw new RangeError(`${time} is not a time`);
}
