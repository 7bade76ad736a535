import { encode, type EncodeOptions, Token, Tokenizer, Type } from 'cborg';
import { messageOf } from '../../support/errors.js';
import { CodecError, MAX_NESTING, MAX_RECORDS } from './codec.js';
import { wireNumber, type WireValue } from './incoming.js';
import type { OutgoingValue } from './outgoing.js';

/** Keeps repeated keys, and keys that are arrays, both of which LwM2M CBOR has. */
export class CborMap {
  constructor(readonly entries: [key: CborItem, value: CborItem][]) {}
}

export type CborItem = WireValue | CborItem[] | CborMap | null;

export function isValue(item: CborItem): item is WireValue {
  return item !== null && 'raw' in item;
}

const Tag = { dateText: 0, epochSeconds: 1, decimalFraction: 4 } as const;
const Head = { chunkedBytes: 0x5f, chunkedText: 0x7f, stop: 0xff } as const;
const FLOAT64_BYTES = 9;
const TOKENIZER_OPTIONS = { allowBigInt: true };

/** Room for every record to have each of its fields. */
const MAX_ITEMS = MAX_RECORDS * 16;

/** cborg's own `decode` refuses chunked strings and unknown tags, and hides the width of a float. */
class ItemReader {
  #tokenizer: Tokenizer;
  /** Where in the payload the tokenizer started. */
  #start = 0;
  #items = 0;

  constructor(readonly payload: Buffer) {
    this.#tokenizer = new Tokenizer(payload, TOKENIZER_OPTIONS);
  }

  get position(): number {
    return this.#start + this.#tokenizer.pos();
  }

  read(depth: number): CborItem {
    if (depth > MAX_NESTING) throw new CodecError(`it nests deeper than ${MAX_NESTING} levels`);
    const head = this.payload[this.position];
    if (head === Head.chunkedBytes || head === Head.chunkedText) return this.#readChunks(head);
    const token = this.#next();
    const value: unknown = token.value;
    switch (token.type) {
      case Type.uint:
      case Type.negint:
        return wireNumber(value as number | bigint);
      case Type.float:
        return {
          type: 'FLOAT',
          raw: value as number,
          narrow: token.encodedLength !== FLOAT64_BYTES,
        };
      case Type.string:
        return { type: 'STRING', raw: value as string };
      case Type.bytes:
        return { type: 'OPAQUE', raw: Buffer.from(value as Uint8Array) };
      case Type.true:
      case Type.false:
        return { type: 'BOOLEAN', raw: token.type === Type.true };
      case Type.array:
        return this.#repeat(Number(value), () => this.read(depth + 1));
      case Type.map:
        return new CborMap(
          this.#repeat(Number(value), () => [this.read(depth + 1), this.read(depth + 1)]),
        );
      case Type.tag:
        return untag(Number(value), this.read(depth + 1));
      case Type.break:
        throw new CodecError(`byte ${this.position - 1} closes what is not open`);
      default:
        return null;
    }
  }

  #next(): Token {
    if (this.#tokenizer.done()) throw new CodecError('it ends within an item');
    if (++this.#items > MAX_ITEMS) throw new CodecError(`it holds more than ${MAX_ITEMS} items`);
    try {
      return this.#tokenizer.next();
    } catch (error) {
      const cause = messageOf(error).replace('CBOR decode error: ', '');
      throw new CodecError(`the item at byte ${this.position} is faulty: ${cause}`);
    }
  }

  /** An indefinite length is `Infinity`. */
  #repeat<T>(count: number, readOne: () => T): T[] {
    const items: T[] = [];
    while (items.length < count) {
      if (count === Infinity && this.payload[this.position] === Head.stop) {
        this.#next();
        break;
      }
      items.push(readOne());
    }
    return items;
  }

  #readChunks(head: number): WireValue {
    this.#start = this.position + 1;
    this.#tokenizer = new Tokenizer(this.payload.subarray(this.#start), TOKENIZER_OPTIONS);
    const type = head === Head.chunkedText ? Type.string : Type.bytes;
    const chunks = this.#repeat(Infinity, (): unknown => {
      const token = this.#next();
      if (token.type !== type) throw new CodecError('a chunk of a string is of another type');
      return token.value;
    });
    return type === Type.string
      ? { type: 'STRING', raw: chunks.join('') }
      : { type: 'OPAQUE', raw: Buffer.concat(chunks as Uint8Array[]) };
  }
}

/** RFC 8949 §3.4. A tag that says nothing about an LwM2M value is passed over. */
function untag(tag: number, item: CborItem): CborItem {
  if (tag === Tag.decimalFraction && Array.isArray(item)) {
    const [exponent, mantissa] = item.map(integerIn);
    if (exponent === undefined || mantissa === undefined) return item;
    return { type: 'FLOAT', raw: Number(`${mantissa}e${exponent}`) };
  }
  if (!isValue(item)) return item;
  const isTime =
    tag === Tag.dateText
      ? item.type === 'STRING'
      : tag === Tag.epochSeconds && typeof item.raw === 'number';
  return isTime ? { type: 'TIME', raw: item.raw } : item;
}

export function integerIn(item: CborItem): number | bigint | undefined {
  return isValue(item) && item.type === 'INTEGER' ? (item.raw as number | bigint) : undefined;
}

export function readCbor(payload: Buffer): CborItem {
  const reader = new ItemReader(payload);
  const item = reader.read(1);
  if (reader.position < payload.length) {
    throw new CodecError(`it goes on after its end at byte ${reader.position}`);
  }
  return item;
}

/** Stands in the data for the exact tokens that are to be written. */
class Tokens {
  constructor(readonly tokens: Token[]) {}
}

const ENCODE_OPTIONS: EncodeOptions = {
  // Not every device reads floats of two bytes.
  float64: true,
  // Keeps the order of writing: a streaming parser needs the name before the value.
  mapSorter: () => 0,
  typeEncoders: { Object: (data: unknown) => (data instanceof Tokens ? data.tokens : null) },
};

/** A value for `writeCbor`. A whole float stays a float, and a time carries its tag if asked. */
export function cborValue({ type, raw }: OutgoingValue, tagTime: boolean): unknown {
  if (type === 'FLOAT') return new Tokens([new Token(Type.float, raw)]);
  if (type !== 'TIME' || !tagTime) return raw;
  const seconds = new Token(raw < 0n ? Type.negint : Type.uint, raw);
  return new Tokens([new Token(Type.tag, Tag.epochSeconds), seconds]);
}

export function writeCbor(data: unknown): Buffer {
  return Buffer.from(encode(data, ENCODE_OPTIONS));
}
