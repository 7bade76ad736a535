// JSON values in few bytes. The format is on disk: only add tags and words. Numbers are little-endian.
//
// A value starts with a tag (u8). One below 128 is the length of the ASCII text that follows.
//   NUMBER, DATE            a number (f64), or a text that is this time in ISO 8601
//   OWN_NUMBER, OWN_DATE    the same, where it is the time of the record around it
//   JSON_TEXT               a length (u32), and JSON in UTF-8
//   END                     no value, but the end of a list
//   FIRST_WORD and above    one of the WORDS
import type { Json } from '../../context-records.js';
import type { ByteWriter } from '../byte-writer.js';
import { dateText, timeOfDate } from './date-text.js';

const [NUMBER, DATE, OWN_NUMBER, OWN_DATE, JSON_TEXT, END] = [128, 129, 130, 131, 132, 133];
const FIRST_WORD = 160;

export const WORDS: readonly string[] = [
  'Number',
  'DateTime',
  'Text',
  'Boolean',
  'StructuredValue',
  'None',
  'TimeInstant',
  'ISO8601',
  'Float',
  'Integer',
  'String',
  'float',
  'integer',
  'string',
  'number',
  'geo:point',
  'geo:json',
  'commandStatus',
  'commandResult',
];
export const WORD_CODES: ReadonlyMap<string, number> = new Map(
  WORDS.map((word, code) => [word, code]),
);

const LONGEST_WORD = Math.max(...WORDS.map(({ length }) => length));

/** @param ownTime the time of the record */
export function packValue(out: ByteWriter, value: Json, ownTime?: number): void {
  if (typeof value === 'number' && Number.isFinite(value)) {
    return void (value === ownTime ? out.byte(OWN_NUMBER) : out.byte(NUMBER).double(value));
  }
  if (typeof value === 'string') {
    const code = value.length > LONGEST_WORD ? undefined : WORD_CODES.get(value);
    if (code !== undefined) return void out.byte(FIRST_WORD + code);
    const time = timeOfDate(value);
    if (time !== undefined) {
      return void (time === ownTime ? out.byte(OWN_DATE) : out.byte(DATE).double(time));
    }
    if (packAscii(out, value)) return;
  }
  const lengthAt = out.byte(JSON_TEXT).skip(4);
  const length = out.text(JSON.stringify(value));
  out.view.setUint32(lengthAt, length, true);
}

/** For a text that gets a column of its own, which must be able to hold it. */
export function packName(out: ByteWriter, name: string): void {
  if (packAscii(out, name)) return;
  packValue(out, checkedName(name));
}

export function checkedName(name: string): string {
  if (typeof name === 'string' && !hasLoneSurrogate(name)) return name;
  throw new RangeError(`${JSON.stringify(name)} is not a name`);
}

export const hasLoneSurrogate = (text: string): boolean => /\p{Surrogate}/u.test(text);

export function packEnd(out: ByteWriter): void {
  out.byte(END);
}

/** Says whether the text allowed it. */
function packAscii(out: ByteWriter, text: string): boolean {
  const { length } = text;
  if (length >= NUMBER) return false;
  const at = out.skip(1 + length);
  const { bytes } = out;
  let bits = 0;
  for (let index = 0; index < length; index++) {
    const unit = text.charCodeAt(index);
    bytes[at + 1 + index] = unit;
    bits |= unit;
  }
  bytes[at] = length;
  if (bits > 0x7f) out.length = at;
  return bits <= 0x7f;
}

/** Names come again and again. Sharing them saves their making, and memory in the broker. */
const recentTexts = new Array<string>(1024).fill('');

function sharedAscii(bytes: Buffer, start: number, end: number): string {
  let hash = 0;
  for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + bytes[at]!) | 0;
  const slot = hash & (recentTexts.length - 1);
  const recent = recentTexts[slot]!;
  let at = start;
  while (at < end && at - start < recent.length && recent.charCodeAt(at - start) === bytes[at])
    at++;
  if (at === end && recent.length === end - start) return recent;
  return (recentTexts[slot] = bytes.toString('latin1', start, end));
}

export class Unpacker {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
  ) {}

  double(): number {
    return this.bytes.readDoubleLE((this.at += 8) - 8);
  }

  text(): string {
    return this.value(NaN) as string;
  }

  value(ownTime: number): Json {
    const { bytes } = this;
    const tag = bytes[this.at++]!;
    if (tag < NUMBER) return sharedAscii(bytes, this.at, (this.at += tag));
    switch (tag) {
      case NUMBER:
        return this.double();
      case DATE:
        return dateText(this.double());
      case OWN_NUMBER:
        return ownTime;
      case OWN_DATE:
        return dateText(ownTime);
      case JSON_TEXT: {
        const start = this.at + 4;
        this.at = start + bytes.readUInt32LE(this.at);
        return JSON.parse(bytes.toString('utf8', start, this.at)) as Json;
      }
      default:
        return WORDS[tag - FIRST_WORD]!;
    }
  }

  /** Passes the end of a list, if that comes next. */
  takesEnd(): boolean {
    return this.#takes(END);
  }

  /** Passes the next value, if it is the record's own time as a text. */
  takesOwnDate(): boolean {
    return this.#takes(OWN_DATE);
  }

  #takes(tag: number): boolean {
    if (this.bytes[this.at] !== tag) return false;
    this.at++;
    return true;
  }
}
