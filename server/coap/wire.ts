// Messages as bytes (RFC 7252 §3).
import { type Block, Code, type Content, type Header, type Message, refusal } from './message.js';

/** A datagram is no CoAP message. */
export class MessageFormatError extends Error {
  override name = 'MessageFormatError';
}

const TYPES = ['CON', 'NON', 'ACK', 'RST'] as const;
const CODES = Array.from(
  { length: 256 },
  (_, byte) => `${byte >> 5}.${String(byte & 31).padStart(2, '0')}`,
);
const HEADER_BYTES = 4;
const MAX_TOKEN_BYTES = 8;
const PAYLOAD_MARKER = 0xff;
export const MAX_OPTIONS = 64;
export const MAX_OPTION_BYTES = 4096;
const MAX_UDP_BYTES = 65_507;
const NO_BYTES = Buffer.alloc(0);
const TOO_MANY_OPTIONS = refusal(
  Code.badOption,
  `A message may have ${MAX_OPTIONS} options, of ${MAX_OPTION_BYTES} bytes in all`,
);

// RFC 7252 §12.2, RFC 7641, RFC 7959
const Option = {
  uriHost: 3,
  etag: 4,
  observe: 6,
  uriPort: 7,
  locationPath: 8,
  uriPath: 11,
  contentFormat: 12,
  maxAge: 14,
  uriQuery: 15,
  accept: 17,
  block2: 23,
  block1: 27,
  size2: 28,
  size1: 60,
} as const;

/** The type and the id, where a datagram has at least a header of CoAP version 1. */
export function peekHeader(bytes: Buffer): Omit<Header, 'token'> | undefined {
  if (bytes.length < HEADER_BYTES || bytes[0]! >> 6 !== 1) return undefined;
  return { type: TYPES[(bytes[0]! >> 4) & 3]!, id: (bytes[2]! << 8) | bytes[3]! };
}

/** Throws a `MessageFormatError`. */
export function decodeMessage(bytes: Buffer): Message {
  const header = peekHeader(bytes);
  if (!header) throw new MessageFormatError('There is no header of CoAP version 1');
  const { type, id } = header;
  const code = CODES[bytes[1]!]!;
  const message: Message = { type, id, token: '', code, payload: NO_BYTES };
  // Some devices echo the token in an empty message; its meaning is plain all the same.
  if (code === Code.empty) return message;

  const optionsAt = HEADER_BYTES + (bytes[0]! & 0xf);
  if (optionsAt > HEADER_BYTES + MAX_TOKEN_BYTES)
    throw new MessageFormatError('The token is too long');
  if (!'0245'.includes(code[0]!)) throw new MessageFormatError(`The code ${code} is reserved`);
  const token = (message.token = bytes.toString('hex', HEADER_BYTES, optionsAt));
  const end = readOptions(message, bytes, optionsAt);
  if (end === undefined)
    return { type, id, token, code, payload: NO_BYTES, refusal: TOO_MANY_OPTIONS };
  if (end < bytes.length) message.payload = bytes.subarray(end + 1);
  return message;
}

/** Gives where the options end; `undefined` where they are past the limits. */
function readOptions(message: Message, bytes: Buffer, start: number): number | undefined {
  let at = start;
  for (let number = 0, count = 1; at < bytes.length && bytes[at] !== PAYLOAD_MARKER; count++) {
    if (count > MAX_OPTIONS) return undefined;
    const delta = bytes[at]! >> 4;
    const length = bytes[at++]! & 0xf;
    number += extended(delta, bytes, at);
    at += Math.max(0, delta - 12);
    const valueAt = at + Math.max(0, length - 12);
    at = valueAt + extended(length, bytes, at);
    if (at <= bytes.length) readOption(message, number, bytes, valueAt, at);
  }
  if (at > bytes.length) throw new MessageFormatError('The datagram ends inside a field');
  return at - start <= MAX_OPTION_BYTES ? at : undefined;
}

/** The nibbles 13 and 14 stand for a number in one or two further bytes. */
function extended(nibble: number, bytes: Buffer, at: number): number {
  if (nibble < 13) return nibble;
  if (nibble === 15) throw new MessageFormatError('An option uses the nibble 15');
  const first = bytes[at] ?? 0;
  return nibble === 13 ? 13 + first : 269 + 256 * first + (bytes[at + 1] ?? 0);
}

function readOption(
  message: Message,
  number: number,
  bytes: Buffer,
  start: number,
  end: number,
): void {
  switch (number) {
    case Option.uriPath:
      return void (message.uriPath = appended(message.uriPath, bytes.toString('utf8', start, end)));
    case Option.uriQuery:
      return void (message.uriQuery = appended(
        message.uriQuery,
        bytes.toString('utf8', start, end),
      ));
    case Option.locationPath:
      return void (message.locationPath = appended(
        message.locationPath,
        bytes.toString('utf8', start, end),
      ));
    case Option.contentFormat:
      return void (message.contentFormat ??= readUint(bytes, start, end));
    case Option.accept:
      return void (message.accept ??= readUint(bytes, start, end));
    case Option.observe:
      return void (message.observe ??= readUint(bytes, start, end));
    case Option.etag:
      return void (message.etag ??= bytes.toString('hex', start, end));
    case Option.maxAge:
      return void (message.maxAge ??= readUint(bytes, start, end));
    case Option.size1:
      return void (message.size1 ??= readUint(bytes, start, end));
    case Option.size2:
      return void (message.size2 ??= readUint(bytes, start, end));
    case Option.block1:
      return void (message.block1 ??= blockOf(message, readUint(bytes, start, end)));
    case Option.block2:
      return void (message.block2 ??= blockOf(message, readUint(bytes, start, end)));
    case Option.uriHost:
    case Option.uriPort:
      return;
    default:
      // §5.4.1: only an elective option may be skipped, and those have even numbers.
      if (number % 2 === 1)
        message.refusal ??= refusal(Code.badOption, `Option ${number} is not supported`);
  }
}

function appended(texts: readonly string[] | undefined, text: string): readonly string[] {
  if (!texts) return [text];
  (texts as string[]).push(text);
  return texts;
}

function readUint(bytes: Buffer, start: number, end: number): number | undefined {
  if (end - start > 4) return undefined;
  let value = 0;
  for (let at = start; at < end; at++) value = 256 * value + bytes[at]!;
  return value;
}

// RFC 7959 §2.2: NUM, M and SZX share one integer; SZX 7 is reserved.
function blockOf(message: Message, bits: number | undefined): Block | undefined {
  if (bits !== undefined && bits < 2 ** 24 && (bits & 7) !== 7) {
    return { num: bits >>> 4, more: (bits & 8) !== 0, size: 16 << (bits & 7) };
  }
  message.refusal ??= refusal(Code.badRequest, 'A block option is too long, or has the size 7');
  return undefined;
}

function blockBits({ num, more, size }: Block): number {
  return (num << 4) | (more ? 8 : 0) | (Math.log2(size) - 4);
}

/** Writes options in the order of their numbers. */
class OptionWriter {
  readonly bytes = Buffer.allocUnsafe(MAX_UDP_BYTES);
  length = 0;
  #lastNumber = 0;

  reset(): void {
    this.length = this.#lastNumber = 0;
  }

  text(number: number, text: string, encoding: 'utf8' | 'hex' = 'utf8'): void {
    const length = Buffer.byteLength(text, encoding);
    this.#begin(number, length);
    this.bytes.write(text, this.length, encoding);
    this.length += length;
  }

  texts(number: number, texts: readonly string[] | undefined): void {
    if (texts) for (const text of texts) this.text(number, text);
  }

  uint(number: number, value: number | undefined): void {
    if (value === undefined) return;
    const length = 4 - (Math.clz32(value) >> 3);
    this.#begin(number, length);
    for (let left = length; left-- > 0;) this.bytes[this.length++] = value >>> (8 * left);
  }

  #begin(number: number, length: number): void {
    const at = this.length++;
    this.bytes[at] = (this.#nibble(number - this.#lastNumber) << 4) | this.#nibble(length);
    this.#lastNumber = number;
  }

  #nibble(value: number): number {
    if (value < 13) return value;
    if (value >= 269) this.bytes[this.length++] = (value - 269) >> 8;
    this.bytes[this.length++] = value - (value < 269 ? 13 : 269);
    return value < 269 ? 13 : 14;
  }
}

const options = new OptionWriter();

/** Throws a `RangeError` where no datagram can hold the message. */
export function encodeMessage(header: Header, content: Content): Buffer {
  const isEmpty = content.code === Code.empty;
  options.reset();
  if (!isEmpty) writeOptions(content);
  const { code, payload = NO_BYTES } = content;
  const optionsAt = HEADER_BYTES + (isEmpty ? 0 : header.token.length / 2);
  const markerAt = optionsAt + options.length;
  const length = isEmpty || payload.length === 0 ? markerAt : markerAt + 1 + payload.length;
  if (length > MAX_UDP_BYTES) throw new RangeError(`A message may have ${MAX_UDP_BYTES} bytes`);

  const bytes = Buffer.allocUnsafe(length);
  bytes[0] = 0x40 | (TYPES.indexOf(header.type) << 4) | (optionsAt - HEADER_BYTES);
  bytes[1] = (Number(code[0]) << 5) | (10 * Number(code[2]) + Number(code[3]));
  bytes[2] = header.id >> 8;
  bytes[3] = header.id;
  if (optionsAt > HEADER_BYTES) bytes.write(header.token, HEADER_BYTES, 'hex');
  if (options.length > 0) options.bytes.copy(bytes, optionsAt, 0, options.length);
  if (length > markerAt) {
    bytes[markerAt] = PAYLOAD_MARKER;
    bytes.set(payload, markerAt + 1);
  }
  return bytes;
}

function writeOptions(content: Content): void {
  if (content.etag) options.text(Option.etag, content.etag, 'hex');
  options.uint(Option.observe, content.observe);
  options.texts(Option.locationPath, content.locationPath);
  options.texts(Option.uriPath, content.uriPath);
  options.uint(Option.contentFormat, content.contentFormat);
  options.uint(Option.maxAge, content.maxAge);
  options.texts(Option.uriQuery, content.uriQuery);
  options.uint(Option.accept, content.accept);
  options.uint(Option.block2, content.block2 && blockBits(content.block2));
  options.uint(Option.block1, content.block1 && blockBits(content.block1));
  options.uint(Option.size2, content.size2);
  options.uint(Option.size1, content.size1);
}
