import type { Path } from '../path.js';
import type { Reading } from '../reading.js';
import { type CodecContext, CodecError } from './codec.js';
import { noInstancesAt, readingOf, wireNumber, type WireValue, withinRequest } from './incoming.js';
import { resolveName, resolveRelativeName, withRoot } from './names.js';
import { type OutgoingValue, outgoingValue } from './outgoing.js';
import { MAX_EPOCH_SECONDS } from './scalars.js';

/** A record of SenML, in JSON or CBOR, or an entry of LwM2M JSON. Times are in seconds. */
export interface IncomingRecord {
  baseName?: string | undefined;
  baseTime?: number | undefined;
  baseValue?: WireValue | undefined;
  name?: string | undefined;
  time?: number | undefined;
  value?: WireValue | undefined;
}

export interface OutgoingRecord {
  baseName?: string;
  name?: string;
  time?: number;
  value: OutgoingValue;
}

/** RFC 8428 §4.5.3: a smaller time counts from now. */
const MIN_ABSOLUTE_SECONDS = 2 ** 28;

/** RFC 8428 §4.1: a base field holds until a later record has its own. */
export function resolveRecords(
  records: readonly IncomingRecord[],
  context: CodecContext,
  namesAreRelative = false,
): Reading[] {
  const readings: Reading[] = [];
  let baseName = '';
  let baseTime = 0;
  let baseValue: WireValue | undefined;
  for (const record of records) {
    baseName = record.baseName ?? baseName;
    baseTime = record.baseTime ?? baseTime;
    baseValue = record.baseValue ?? baseValue;
    const { name = '', value } = record;
    // A record of base fields alone only prepares the later ones.
    if (!value && name === '' && records.length > 1 && record.baseName?.endsWith('/') !== false)
      continue;
    const path = namesAreRelative
      ? resolveRelativeName(name, context)
      : resolveName(baseName, name, context);
    const reading = value
      ? readingOf(path, baseValue ? sum(baseValue, value) : value, context)
      : noInstancesAt(path, context);
    if (!reading) continue;
    const seconds = baseTime + (record.time ?? 0);
    if (seconds !== 0) reading.time = epochMs(seconds, context.now);
    readings.push(reading);
  }
  return withinRequest(readings, context);
}

function sum(base: WireValue, value: WireValue): WireValue {
  if (value.type === 'INTEGER' && base.type === 'INTEGER') {
    return wireNumber(BigInt(base.raw as number | bigint) + BigInt(value.raw as number | bigint));
  }
  if (value.type !== 'INTEGER' && value.type !== 'FLOAT') return value;
  return { type: 'FLOAT', raw: Number(base.raw) + Number(value.raw) };
}

function epochMs(seconds: number, now: number): number {
  let ms = seconds * 1000;
  if (seconds < MIN_ABSOLUTE_SECONDS) ms += now;
  // Past the year 9999 it can only be a device that counts in milliseconds.
  else if (seconds > MAX_EPOCH_SECONDS) ms = seconds;
  if (!(ms >= 0 && ms <= MAX_EPOCH_SECONDS * 1000)) throw new CodecError(`${seconds} is no time`);
  return Math.round(ms);
}

/** Names each value below the request's path, which the first record carries as its base name. */
export function recordsOf(readings: readonly Reading[], context: CodecContext): OutgoingRecord[] {
  const { path: base, rootPath } = context;
  return readings
    .filter(({ value }) => value !== null)
    .map((reading, index) => {
      const record: OutgoingRecord = { value: outgoingValue(reading) };
      if (reading.time !== undefined) record.time = reading.time / 1000;
      if (base.length === 0) return { ...record, name: withRoot(reading.path, rootPath) };
      const name = reading.path.slice(base.length).join('/');
      if (index === 0) record.baseName = withRoot(base, rootPath) + (name && '/');
      return name ? { ...record, name } : record;
    });
}

/** No records at a resource's own path stand for no instances; elsewhere nothing can. */
export function recordsObstacle(path: Path, readings: readonly Reading[]): string | undefined {
  if (
    path.length === 3 &&
    readings.some((reading) => reading.path.length !== readings[0]!.path.length)
  ) {
    return 'the resource has both a value and instances';
  }
  return path.length < 3 && readings.some(({ value }) => value === null)
    ? 'it cannot hold a resource with no instances'
    : undefined;
}
