import { formatPath, type Path } from '../path.js';
import type { Reading } from '../reading.js';
import { CodecError } from './codec.js';
import { parseIsoSeconds, scalarOf } from './scalars.js';

/** A reading's value, checked and ready to be written. A time is in epoch seconds. */
export type OutgoingValue =
  | { type: 'INTEGER' | 'UNSIGNED_INTEGER' | 'TIME'; raw: bigint }
  | { type: 'FLOAT'; raw: number }
  | { type: 'BOOLEAN'; raw: boolean }
  | { type: 'OPAQUE'; raw: Buffer }
  | { type: 'STRING' | 'CORELNK' | 'OBJLNK'; raw: string };

export function outgoingValue({ path, type, value }: Reading): OutgoingValue {
  if (type === 'OPAQUE') {
    const raw = Buffer.from(String(value), 'hex');
    if (typeof value === 'string' && raw.length * 2 === value.length) return { type, raw };
  } else {
    const scalar = value === null ? undefined : scalarOf(type, value);
    if (scalar !== undefined) {
      switch (type) {
        case 'INTEGER':
        case 'UNSIGNED_INTEGER':
          return { type, raw: BigInt(scalar) };
        case 'TIME':
          return { type, raw: BigInt(parseIsoSeconds(String(scalar))!) };
        case 'FLOAT':
          return { type, raw: Number(scalar) };
        case 'BOOLEAN':
          return { type, raw: scalar === true };
        default:
          return { type, raw: String(scalar) };
      }
    }
  }
  throw new CodecError(`the value of ${formatPath(path)} is not of type ${type}`);
}

/** The obstacle of the formats that hold one value and no path. */
export function singleValueObstacle(path: Path, readings: readonly Reading[]): string | undefined {
  const [only] = readings;
  const fits = readings.length === 1 && only?.path.length === path.length && only.value !== null;
  return fits ? undefined : 'it holds only a single value';
}

/** Groups readings by their id at one depth of the path, in the order of first appearance. */
export function groupById(readings: readonly Reading[], depth: number): [number, Reading[]][] {
  const groups = new Map<number, Reading[]>();
  for (const reading of readings) {
    const id = reading.path[depth]!;
    const group = groups.get(id);
    if (group) group.push(reading);
    else groups.set(id, [reading]);
  }
  return [...groups];
}

/** The obstacle of the formats that have one place for each path, and none for a time. */
export function repeatedPathObstacle(readings: readonly Reading[]): string | undefined {
  const leaves = new Set<string>();
  for (const { path } of readings) {
    if (leaves.has(path.join())) return `it cannot hold two values of ${formatPath(path)}`;
    leaves.add(path.join());
  }
  const both = readings.find(
    ({ path }) => path.length === 4 && leaves.has(path.slice(0, 3).join()),
  );
  return both && `${formatPath(both.path.slice(0, 3))} has both a value and instances`;
}
