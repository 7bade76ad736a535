import fc from 'fast-check';
import t from 'tap';
import { decodeText } from '#dist/server/support/text-file.js';

const utf16 = (text) => Buffer.from(text, 'utf16le');

t.test('reads UTF-8 and UTF-16, with any number of byte-order marks', async (t) => {
  const encoders = fc.constantFrom(Buffer.from, utf16, (text) => utf16(text).swap16());
  const property = fc.property(
    fc.string({ unit: 'grapheme' }),
    fc.nat(2),
    encoders,
    (rest, marks, encode) => {
      return decodeText(encode(`${'\uFEFF'.repeat(marks)}<${rest}`)) === `<${rest}`;
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1 }));
  t.equal(decodeText(Buffer.of()), '');
});

t.test('names what it cannot read', async (t) => {
  for (const [bytes, message] of [
    [Buffer.from('a\r\nb\r\naño\r\n', 'latin1'), /^Line 3 is not valid UTF-8/],
    [utf16('\uFEFFab').subarray(0, -1), /starts as UTF-16/],
    [Buffer.from('fffe000061000000', 'hex'), /UTF-32/],
    [Buffer.from('0000feff00000061', 'hex'), /UTF-32/],
  ]) {
    t.throws(() => decodeText(bytes), { name: 'InputError', message });
  }
});
