import fc from 'fast-check';
import t from 'tap';
import { valuesOf } from '../helpers/payloads.js';

const stringIn = (literal) => valuesOf(110, '/3/0/0', `[{"n":"/3/0/0","vs":${literal}}]`)['/3/0/0'];

const escapedByByte = (text) => `"${Buffer.from(text).toString('hex').replace(/../g, '\\u00$&')}"`;

t.test('JSON that escapes each byte of UTF-8, as Anjay does, gives the text', async (t) => {
  t.equal(stringIn(String.raw`"Gr\u00c3\u00bc\u00c3\u009fe"`), 'Grüße');
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), (text) => stringIn(escapedByByte(text)) === text),
    { seed: 1 },
  );
});

t.test('JSON that escapes characters keeps its meaning', async (t) => {
  for (const literal of [
    String.raw`"Gr\u00fc\u00dfe"`,
    String.raw`"\u00abCAF\u00c9\u00bb"`,
    String.raw`"\u00c3\u00bc \u20ac"`,
    String.raw`"\u00c3\u00bc é"`,
    String.raw`"\\u00c3\\u00bc"`,
  ]) {
    t.equal(stringIn(literal), JSON.parse(literal));
  }
});
