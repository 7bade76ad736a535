import { type CborItem, CborMap, cborValue, isValue, readCbor, writeCbor } from './cbor-items.js';
import { checkRecordCount, type Codec, CodecError } from './codec.js';
import { emptyAnswer, wireBase64, type WireValue } from './incoming.js';
import type { OutgoingValue } from './outgoing.js';
import {
  type IncomingRecord,
  type OutgoingRecord,
  recordsObstacle,
  recordsOf,
  resolveRecords,
} from './records.js';

/** RFC 8428 §6. LwM2M adds `vlo`, which has no number. */
export const Label = {
  bn: -2,
  bt: -3,
  bv: -5,
  n: 0,
  v: 2,
  vs: 3,
  vb: 4,
  t: 6,
  vd: 8,
  vlo: 'vlo',
} as const;

/** Some devices write a label as text: its name in JSON, or its number in quotes. */
const TEXT_LABELS = new Map<unknown, number | string>(
  Object.entries(Label).flatMap(([name, label]) => [
    [name, label],
    [String(label), label],
  ]),
);

export const senmlCborCodec: Codec = {
  decode(payload, context) {
    if (payload.length === 0) return emptyAnswer(context);
    const pack = readCbor(payload);
    if (!Array.isArray(pack)) throw new CodecError('it has no array of records');
    checkRecordCount(pack.length);
    return resolveRecords(pack.map(readRecord), context);
  },

  encode: (readings, context) => writeCbor(recordsOf(readings, context).map(recordFields)),

  obstacle: recordsObstacle,
};

function readRecord(item: CborItem): IncomingRecord {
  if (!(item instanceof CborMap)) throw new CodecError('a record is no map');
  const record: IncomingRecord = {};
  for (const [key, field] of item.entries) {
    if (!isValue(key) || field === null) continue;
    switch (typeof key.raw === 'number' ? key.raw : TEXT_LABELS.get(key.raw)) {
      case Label.bn:
        record.baseName = text(field, 'a base name');
        break;
      case Label.n:
        record.name = text(field, 'a name');
        break;
      case Label.bt:
        record.baseTime = Number(numeric(field, 'a base time').raw);
        break;
      case Label.t:
        record.time = Number(numeric(field, 'a time').raw);
        break;
      case Label.bv:
        record.baseValue = numeric(field, 'a base value');
        break;
      case Label.v:
      case Label.vs:
      case Label.vb:
        record.value = value(field);
        break;
      case Label.vd:
        record.value = value(field);
        if (typeof record.value.raw === 'string') record.value = wireBase64(record.value.raw);
        break;
      case Label.vlo:
        record.value = { type: 'OBJLNK', raw: text(field, 'an object link') };
        break;
      default:
      // Units, sums and the like mean nothing in LwM2M.
    }
  }
  return record;
}

function value(field: CborItem): WireValue {
  if (!isValue(field)) throw new CodecError('a value is an array or a map');
  return field;
}

function text(field: CborItem, what: string): string {
  if (isValue(field) && typeof field.raw === 'string') return field.raw;
  throw new CodecError(`${what} is no string`);
}

function numeric(field: CborItem, what: string): WireValue {
  if (isValue(field) && ['number', 'bigint'].includes(typeof field.raw)) return field;
  throw new CodecError(`${what} is no number`);
}

function recordFields({ baseName, name, time, value }: OutgoingRecord): Map<unknown, unknown> {
  const fields: [unknown, unknown][] = [
    [Label.bn, baseName],
    [Label.n, name],
    [Label.t, time],
    [labelOf(value), cborValue(value, false)],
  ];
  return new Map(fields.filter(([, field]) => field !== undefined));
}

function labelOf({ type }: OutgoingValue): number | string {
  switch (type) {
    case 'STRING':
    case 'CORELNK':
      return Label.vs;
    case 'BOOLEAN':
      return Label.vb;
    case 'OPAQUE':
      return Label.vd;
    case 'OBJLNK':
      return Label.vlo;
    default:
      return Label.v;
  }
}
