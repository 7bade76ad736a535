import type { Change } from '../../db/changes.js';
import type { ValueRecord } from '../../db/records.js';
import type { ClientModel } from '../lwm2m/objects/definition.js';
import { comparePaths, isWithin, type Path } from '../lwm2m/path.js';
import type { Reading } from '../lwm2m/reading.js';
import type { ResourcePath, Scalar } from '../support/values.js';

/** The value of one resource at one time. */
export interface ResourceValue extends ValueRecord {
  /** It holds only some of the resource's instances. */
  partial: boolean;
  /** A key or a password, which is neither stored nor shown. */
  secret: boolean;
}

export interface ValueSource {
  model: ClientModel;
  /** For the readings that carry no time. */
  time: number;
  /** The paths whose whole content the readings are. */
  wholes: readonly Path[];
}

/** Gathers the instances of each multi-instance resource into one value. Oldest first. */
export function resourceValues(readings: readonly Reading[], source: ValueSource): ResourceValue[] {
  const values: ResourceValue[] = [];
  let gathered: Map<string, Record<string, Scalar>> | undefined;
  for (const { path: readingPath, type, value, time = source.time } of readings) {
    const path = (readingPath.length > 3 ? readingPath.slice(0, 3) : readingPath) as ResourcePath;
    const secret = source.model.resource(path[0], path[2])?.secret ?? false;
    if (readingPath.length === 3) {
      values.push({ path, type, value: value ?? {}, time, partial: false, secret });
      continue;
    }
    const key = `${path.join()} ${time}`;
    let instances = (gathered ??= new Map()).get(key) as Record<string, Scalar> | undefined;
    if (!instances) {
      gathered.set(key, (instances = {}));
      const partial = !source.wholes.some((whole) => isWithin(path, whole));
      values.push({ path, type, value: instances, time, partial, secret });
    }
    if (value !== null) instances[readingPath[3]!] = value;
  }
  return values.length > 1 ? values.sort((a, b) => a.time - b.time) : values;
}

/** Of each resource the newest value, in the order of their paths. */
export function newestOfEach(oldestFirst: readonly ResourceValue[]): ResourceValue[] {
  const newest = new Map<string, ResourceValue>();
  for (const next of oldestFirst) {
    const before = newest.get(next.path.join())?.value;
    // Instances can each carry a time of their own.
    const value =
      typeof before === 'object' && typeof next.value === 'object'
        ? { ...before, ...next.value }
        : next.value;
    newest.set(next.path.join(), { ...next, value });
  }
  return [...newest.values()].sort((a, b) => comparePaths(a.path, b.path));
}

/** The rows of the cache and the history. */
export function valueChanges(
  endpoint: string,
  values: readonly ResourceValue[],
  now: number,
): Change[] {
  const changes: Change[] = [];
  for (const { path, type, value, time, partial, secret } of values) {
    if (secret) continue;
    const arrivedAt = time > now ? now : undefined;
    changes.push({
      kind: 'value',
      endpoint,
      path,
      type,
      value,
      time,
      arrivedAt,
      partial: partial || undefined,
    });
  }
  return changes;
}
