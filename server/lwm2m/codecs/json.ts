import type { Path } from '../path.js';
import type { Reading } from '../reading.js';
import { checkRecordCount, type Codec, CodecError } from './codec.js';
import { emptyAnswer, wireBase64, wireNumber, type WireValue } from './incoming.js';
import { withRoot } from './names.js';
import { isBeyondDouble, parseNumber } from './numbers.js';
import type { OutgoingValue } from './outgoing.js';
import {
  type IncomingRecord,
  type OutgoingRecord,
  recordsObstacle,
  recordsOf,
  resolveRecords,
} from './records.js';
import { withoutClosingNuls } from './text.js';

type Fields = Record<string, unknown>;

/** The labels of the values that are no numbers, and the alphabet of the opaque ones. */
const SENML = {
  string: 'vs',
  boolean: 'vb',
  link: 'vlo',
  opaque: 'vd',
  base64: 'base64url',
} as const;
const LWM2M = { string: 'sv', boolean: 'bv', link: 'ov', opaque: 'sv', base64: 'base64' } as const;

type Labels = typeof SENML | typeof LWM2M;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** RFC 8428 §5, and LwM2M Core, SenML JSON. */
export const senmlJsonCodec: Codec = {
  decode(payload, context) {
    if (payload.length === 0) return emptyAnswer(context);
    const { entries } = parseDocument(payload, (root) => root);
    return resolveRecords(entries.map(senmlRecord), context);
  },

  encode: (readings, context) =>
    Buffer.from(
      `[${recordsOf(readings, context)
        .map((record) => formatRecord(record, SENML))
        .join()}]`,
    ),

  obstacle: jsonObstacle,
};

/** LwM2M 1.0, JSON. */
export const lwm2mJsonCodec: Codec = {
  decode(payload, context) {
    if (payload.length === 0) return emptyAnswer(context);
    const { root, entries } = parseDocument(payload, lwm2mEntries);
    const baseName = text(root as Fields, 'bn');
    const baseTime = seconds(root as Fields, 'bt');
    const records = entries.map((entry) => ({
      baseName,
      baseTime,
      name: text(entry, 'n'),
      time: seconds(entry, 't'),
      value: valueOf(entry, LWM2M),
    }));
    return resolveRecords(records, context, !baseName);
  },

  encode(readings, context) {
    // Wakaama takes a resource in the base name for a multi-instance one.
    const isOneResource = context.path.length === 3 && readings[0]?.path.length === 3;
    const base = isOneResource ? context.path.slice(0, 2) : context.path;
    const records = recordsOf(readings, { ...context, path: base });
    const baseName = JSON.stringify(
      records[0]?.baseName ?? withRoot(context.path, context.rootPath),
    );
    const entries = records.map((record) =>
      formatRecord({ ...record, baseName: undefined }, LWM2M),
    );
    return Buffer.from(`{"bn":${baseName},"e":[${entries.join()}]}`);
  },

  obstacle: (path, readings) =>
    path.length === 0 ? 'it has no composite operations' : jsonObstacle(path, readings),
};

function parseDocument(
  payload: Buffer,
  entriesOf: (root: unknown) => unknown,
): { root: unknown; entries: Fields[] } {
  // `trim` also drops a byte-order mark.
  const source = withoutClosingNuls(payload).trim();
  let root: unknown;
  try {
    root = JSON.parse(source);
  } catch {
    // The parser's own message quotes the payload, which may hold a secret.
    throw new CodecError('it is not valid JSON');
  }
  const entries = entriesOf(root);
  if (!Array.isArray(entries)) throw new CodecError('it has no array of records');
  checkRecordCount(entries.length);
  if (!entries.every(isFields)) throw new CodecError('a record is no JSON object');
  if (!entries.some(({ v, bv }) => isRounded(v) || isRounded(bv))) return { root, entries };

  // JSON.parse of Node 20 does not show a number's digits, so the large ones go in as strings.
  root = JSON.parse(
    source.replace(STRING_OR_NUMBER, (token) => (isRounded(Number(token)) ? `"${token}"` : token)),
  );
  return { root, entries: entriesOf(root) as Fields[] };
}

function isRounded(value: unknown): boolean {
  return typeof value === 'number' && isBeyondDouble(value);
}

function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function lwm2mEntries(root: unknown): unknown {
  if (!isFields(root)) return undefined;
  // With no values, some devices send the base name alone.
  return root.e ?? (root.bn === undefined ? undefined : []);
}

function senmlRecord(fields: Fields): IncomingRecord {
  const baseValue = numeric(fields, 'bv');
  return {
    baseName: text(fields, 'bn'),
    baseTime: seconds(fields, 'bt'),
    baseValue: baseValue === undefined ? undefined : wireNumber(baseValue),
    name: text(fields, 'n'),
    time: seconds(fields, 't'),
    value: valueOf(fields, SENML),
  };
}

function text(fields: Fields, label: string): string | undefined {
  const value = fields[label] ?? undefined;
  if (value === undefined || typeof value === 'string') return value;
  if (typeof value === 'number') return String(value);
  throw new CodecError(`"${label}" is no string`);
}

function numeric(fields: Fields, label: string): number | bigint | undefined {
  const value = fields[label] ?? undefined;
  if (value === undefined || typeof value === 'number') return value;
  const parsed = typeof value === 'string' ? parseNumber(value) : undefined;
  if (parsed === undefined) throw new CodecError(`"${label}" is no number`);
  return parsed;
}

function seconds(fields: Fields, label: string): number | undefined {
  const value = numeric(fields, label);
  return value === undefined ? undefined : Number(value);
}

/** Goes by the JSON type of a value where the device put it under the wrong label. */
function valueOf(fields: Fields, labels: Labels): WireValue | undefined {
  const { v } = fields;
  const raw =
    v ??
    fields[labels.string] ??
    fields[labels.boolean] ??
    fields[labels.link] ??
    fields[labels.opaque];
  if (raw === undefined || raw === null) return undefined;
  if (typeof raw === 'number') return wireNumber(raw);
  if (typeof raw === 'boolean') return { type: 'BOOLEAN', raw };
  if (typeof raw !== 'string') throw new CodecError('a value is an array or an object');
  if (raw === v) {
    const number = parseNumber(raw);
    return number === undefined ? { type: 'STRING', raw } : wireNumber(number);
  }
  if (raw === fields[labels.link]) return { type: 'OBJLNK', raw };
  if (labels === SENML && raw === fields.vd) return wireBase64(raw);
  return { type: 'STRING', raw };
}

function formatRecord(record: OutgoingRecord, labels: Labels): string {
  const { baseName: bn, name: n, time: t, value } = record;
  const head = JSON.stringify({ bn, n, t }).slice(1, -1);
  return `{${head}${head && ','}${formatValue(value, labels)}}`;
}

function formatValue({ type, raw }: OutgoingValue, labels: Labels): string {
  switch (type) {
    case 'STRING':
    case 'CORELNK':
      return `"${labels.string}":${JSON.stringify(raw)}`;
    case 'OBJLNK':
      return `"${labels.link}":"${raw}"`;
    case 'OPAQUE':
      return `"${labels.opaque}":"${raw.toString(labels.base64)}"`;
    case 'BOOLEAN':
      return `"${labels.boolean}":${raw}`;
    default:
      return `"v":${raw}`;
  }
}

function jsonObstacle(path: Path, readings: readonly Reading[]): string | undefined {
  return readings.some(({ type, value }) => type === 'FLOAT' && !Number.isFinite(Number(value)))
    ? 'JSON has only finite numbers'
    : recordsObstacle(path, readings);
}
