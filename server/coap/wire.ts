import { generate, type Option, parse } from 'coap-packet';
import { type Block, Code, type Content, type Header, type Message, refusal } from './message.js';

/** A datagram is no CoAP message (RFC 7252 §3). */
export class MessageFormatError extends Error {
  override name = 'MessageFormatError';
}

const TYPES = ['CON', 'NON', 'ACK', 'RST'] as const;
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

/** RFC 7252 §5.4.1 lets a receiver skip only elective options. These are the critical ones. */
const CRITICAL_BY_NAME = /^(If-|OSCORE|Q-Block|Proxy-|OCF-)/;

/** The type and the id, where a datagram has at least a header of CoAP version 1. */
export function peekHeader(bytes: Buffer): Omit<Header, 'token'> | undefined {
  if (bytes.length < HEADER_BYTES || bytes[0]! >> 6 !== 1) return undefined;
  return { type: TYPES[(bytes[0]! >> 4) & 3]!, id: bytes.readUInt16BE(2) };
}

/** Throws a `MessageFormatError`. */
export function decodeMessage(bytes: Buffer): Message {
  const header = peekHeader(bytes);
  if (!header) throw new MessageFormatError('There is no header of CoAP version 1');
  const { type, id } = header;
  // Some devices echo the token in an empty message; its meaning is plain all the same.
  if (bytes[1] === 0) return { type, id, token: '', code: Code.empty, payload: NO_BYTES };

  const optionsAt = HEADER_BYTES + (bytes[0]! & 0xf);
  if (optionsAt > HEADER_BYTES + MAX_TOKEN_BYTES)
    throw new MessageFormatError('The token is too long');
  const isWithinLimits = checkOptions(bytes, optionsAt);
  const { code, token, options, payload } = parse(
    isWithinLimits ? bytes : bytes.subarray(0, optionsAt),
  );
  if (!'0245'.includes(code[0]!)) throw new MessageFormatError(`The code ${code} is reserved`);
  const message: Message = { type, id, token: token.toString('hex'), code, payload };
  if (!isWithinLimits) message.refusal = TOO_MANY_OPTIONS;
  for (const { name, value } of options) readOption(message, String(name), value);
  return message;
}

/** coap-packet reads past the end of a short datagram. Says whether the options keep the limits. */
function checkOptions(bytes: Buffer, start: number): boolean {
  let at = start;
  for (let count = 1; at < bytes.length && bytes[at] !== PAYLOAD_MARKER; count++) {
    if (count > MAX_OPTIONS) return false;
    const delta = bytes[at]! >> 4;
    const length = bytes[at]! & 0xf;
    if (delta === 15 || length === 15) throw new MessageFormatError('An option uses the nibble 15');
    at += 1 + Math.max(0, delta - 12);
    if (length < 13) at += length;
    else if (length === 13) at += 1 + 13 + (bytes[at] ?? 0);
    else at += 2 + 269 + (bytes[at] ?? 0) * 256 + (bytes[at + 1] ?? 0);
  }
  if (at > bytes.length) throw new MessageFormatError('The datagram ends inside a field');
  return at - start <= MAX_OPTION_BYTES;
}

function readOption(message: Message, name: string, value: Buffer): void {
  switch (name) {
    case 'Uri-Path':
      return void (message.uriPath = appended(message.uriPath, value));
    case 'Uri-Query':
      return void (message.uriQuery = appended(message.uriQuery, value));
    case 'Location-Path':
      return void (message.locationPath = appended(message.locationPath, value));
    case 'Content-Format':
      return void (message.contentFormat ??= readUint(value));
    case 'Accept':
      return void (message.accept ??= readUint(value));
    case 'Observe':
      return void (message.observe ??= readUint(value));
    case 'ETag':
      return void (message.etag ??= value.toString('hex'));
    case 'Max-Age':
      return void (message.maxAge ??= readUint(value));
    case 'Size1':
      return void (message.size1 ??= readUint(value));
    case 'Size2':
      return void (message.size2 ??= readUint(value));
    case 'Block1':
      return void (message.block1 ??= readBlock(message, value));
    case 'Block2':
      return void (message.block2 ??= readBlock(message, value));
    default:
      if (CRITICAL_BY_NAME.test(name) || Number(name) % 2 === 1) {
        message.refusal ??= refusal(Code.badOption, `Option ${name} is not supported`);
      }
  }
}

function appended(texts: readonly string[] | undefined, value: Buffer): string[] {
  const list = (texts ?? []) as string[];
  list.push(value.toString());
  return list;
}

function readUint(value: Buffer): number | undefined {
  if (value.length > 4) return undefined;
  return value.length === 0 ? 0 : value.readUIntBE(0, value.length);
}

// RFC 7959 §2.2: NUM, M and SZX share one integer; SZX 7 is reserved.
function readBlock(message: Message, value: Buffer): Block | undefined {
  const bits = readUint(value);
  if (bits !== undefined && bits < 2 ** 24 && (bits & 7) !== 7) {
    return { num: bits >>> 4, more: (bits & 8) !== 0, size: 16 << (bits & 7) };
  }
  message.refusal ??= refusal(Code.badRequest, 'A block option is too long, or has the size 7');
  return undefined;
}

export function encodeMessage({ type, id, token }: Header, content: Content): Buffer {
  if (content.code === Code.empty) {
    return Buffer.from([0x40 | (TYPES.indexOf(type) << 4), 0, id >> 8, id & 0xff]);
  }
  const packet = {
    confirmable: type === 'CON',
    ack: type === 'ACK',
    messageId: id,
    token: Buffer.from(token, 'hex'),
    code: content.code,
    options: optionsOf(content),
    payload: content.payload,
  };
  return generate(packet, MAX_UDP_BYTES);
}

function optionsOf(content: Content): Option[] {
  const options: Option[] = [];
  const texts = (name: string, values: readonly string[] = []): void => {
    for (const value of values) options.push({ name, value: Buffer.from(value) });
  };
  const uint = (name: string, value: number | undefined): void => {
    if (value !== undefined) options.push({ name, value: uintBytes(value) });
  };
  if (content.etag) options.push({ name: 'ETag', value: Buffer.from(content.etag, 'hex') });
  uint('Observe', content.observe);
  texts('Location-Path', content.locationPath);
  texts('Uri-Path', content.uriPath);
  uint('Content-Format', content.contentFormat);
  uint('Max-Age', content.maxAge);
  texts('Uri-Query', content.uriQuery);
  uint('Accept', content.accept);
  uint('Block2', content.block2 && blockBits(content.block2));
  uint('Block1', content.block1 && blockBits(content.block1));
  uint('Size2', content.size2);
  uint('Size1', content.size1);
  return options;
}

function uintBytes(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes.subarray(Math.clz32(value) >> 3);
}

function blockBits({ num, more, size }: Block): number {
  return (num << 4) | (more ? 8 : 0) | (Math.log2(size) - 4);
}
