import { isDeepStrictEqual as same } from 'node:util';
import { generate, parse } from 'coap-packet';
import fc from 'fast-check';
import t from 'tap';
import { decodeMessage, encodeMessage, MessageFormatError } from '#dist/server/coap/wire.js';
import { hex } from '../helpers/payloads.js';

const RUNS = { seed: 7252, numRuns: 1000 };

const bytes = (limits) => fc.uint8Array({ size: 'max', ...limits }).map((a) => Buffer.from(a));
const inHex = (limits) => bytes(limits).map((buffer) => buffer.toString('hex'));
const long = fc.integer({ min: 260, max: 280 }).map((length) => 'x'.repeat(length));
const texts = fc.array(fc.oneof(fc.string({ unit: 'grapheme' }), long), {
  minLength: 1,
  maxLength: 3,
});
const uint = (bits) => fc.integer({ min: 0, max: 2 ** bits - 1 });
const plain = (model, options) => fc.record(model, { noNullPrototype: true, ...options });
const block = plain({
  num: uint(20),
  more: fc.boolean(),
  size: fc.constantFrom(16, 32, 64, 128, 256, 512, 1024),
});
const message = plain(
  {
    type: fc.constantFrom('CON', 'NON', 'ACK'),
    id: uint(16),
    token: inHex({ maxLength: 8 }),
    code: fc.constantFrom('0.01', '0.02', '0.07', '2.05', '2.31', '4.15', '5.03'),
    payload: bytes({ maxLength: 40 }),
    uriPath: texts,
    uriQuery: texts,
    locationPath: texts,
    contentFormat: uint(16),
    accept: uint(16),
    observe: uint(24),
    etag: inHex({ minLength: 1, maxLength: 8 }),
    maxAge: uint(32),
    block1: block,
    block2: block,
    size1: uint(32),
    size2: uint(32),
  },
  { requiredKeys: ['type', 'id', 'token', 'code', 'payload'] },
);

const holds = (t, property) => t.doesNotThrow(() => fc.assert(property, RUNS));

t.test('reads back every message that it writes', async (t) => {
  holds(
    t,
    fc.property(message, (one) => same(decodeMessage(encodeMessage(one, one)), one)),
  );
});

t.test('reads what coap-packet writes, and skips elective options', async (t) => {
  const elective = fc.record({
    name: fc.integer({ min: 31, max: 30_000 }).map((half) => String(2 * half)),
    value: bytes({ maxLength: 300 }),
  });
  const property = fc.property(message, fc.array(elective, { maxLength: 4 }), (one, others) => {
    const packet = parse(encodeMessage(one, one));
    const options = [...packet.options, ...others];
    return same(decodeMessage(generate({ ...packet, options }, Infinity)), one);
  });
  holds(t, property);
});

t.test('writes each option under its number, in the fewest bytes', async (t) => {
  const header = { type: 'CON', id: 0x7a01, token: 'ab' };
  const content = {
    code: '0.01',
    observe: 0,
    uriPath: ['3', '0'],
    accept: 11542,
    block2: { num: 4096, more: false, size: 64 },
  };
  t.strictSame(encodeMessage(header, content), hex('41017a01 ab 60 5133 0130 622d16 63010002'));
});

/** Where there is a message, coap-packet finds the same in the bytes and can write them again. */
function isMessageOrNamedError(datagram) {
  let read;
  try {
    read = decodeMessage(datagram);
  } catch (error) {
    return error instanceof MessageFormatError;
  }
  if (read.code === '0.00' || read.refusal) return true;
  const packet = parse(datagram);
  const again = generate(packet, Infinity);
  const isWhole = again.equals(datagram) || again.equals(datagram.subarray(0, -1));
  return isWhole && packet.payload.equals(read.payload) && packet.messageId === read.id;
}

t.test('arbitrary bytes give a message or a MessageFormatError', async (t) => {
  const afterHeader = bytes({ maxLength: 12 }).map((rest) => Buffer.from([0x40, 2, 0, 1, ...rest]));
  holds(t, fc.property(fc.oneof(bytes({ maxLength: 60 }), afterHeader), isMessageOrNamedError));
});

t.test('a changed or cut message gives a message or a MessageFormatError', async (t) => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  const property = fc.property(message, changes, fc.nat(30), (one, changed, cut) => {
    const datagram = encodeMessage(one, one);
    for (const [at, byte] of changed) datagram[at % datagram.length] = byte;
    return isMessageOrNamedError(datagram.subarray(0, Math.max(0, datagram.length - cut)));
  });
  holds(t, property);
});

t.test('names what is wrong with a datagram', async (t) => {
  for (const [datagram, message] of [
    ['40 01 00', /no header/],
    ['80 01 00 01', /version 1/],
    ['49 01 00 01 010203040506070809', /token is too long/],
    ['44 01 00 01 0102', /ends inside/],
    ['40 01 00 01 b5 7264', /ends inside/],
    ['40 01 00 01 e0 01', /ends inside/],
    ['40 01 00 01 f1 00', /nibble 15/],
    ['40 61 00 01', /3\.01 is reserved/],
  ]) {
    t.throws(() => decodeMessage(hex(datagram)), { name: 'MessageFormatError', message }, datagram);
  }
});

t.test('takes padded numbers, a marker with no payload, and a token in an empty ACK', async (t) => {
  t.has(decodeMessage(hex('60 45 00 01 c2 0000 ff')), { contentFormat: 0, payload: hex('') });
  t.has(decodeMessage(hex('62 00 00 01 abcd')), { type: 'ACK', code: '0.00', id: 1 });
});
