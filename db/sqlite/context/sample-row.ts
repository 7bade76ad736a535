// A sample as the columns of `samples` hold it.
import { type Json, numberOf, type Sample } from '../../context-records.js';
import { dateText } from './date-text.js';
import { hasLoneSurrogate, Unpacker, WORD_CODES, WORDS } from './packed-values.js';

export type SampleRow = [
  time: number,
  serial: number,
  type: number | string,
  number: number | null,
  text: string | null,
  json: string | null,
];

/** Reads the body of a journal entry. */
export function readSampleRow(bytes: Buffer, bodyAt: number, serial: number): SampleRow {
  const from = new Unpacker(bytes, bodyAt);
  const time = from.double();
  const type = from.text();
  const row: SampleRow = [time, serial, WORD_CODES.get(type) ?? type, null, null, null];
  if (from.takesOwnDate()) return row;
  const value = from.value(time);
  row[3] = numberOf({ type, value }) ?? null;
  if (typeof value === 'string' && !hasLoneSurrogate(value)) row[4] = value;
  else if (typeof value !== 'number') row[5] = JSON.stringify(value);
  return row;
}

export function toSample(name: string, [time, , type, number, text, json]: SampleRow): Sample {
  const value = json === null ? (text ?? number ?? dateText(time)) : (JSON.parse(json) as Json);
  return { name, type: typeof type === 'number' ? WORDS[type]! : type, value, time };
}
