import t from 'tap';
import { canCarry } from '#dist/server/lwm2m/codecs/index.js';
import { decode, encode, hex, reading, valuesOf } from '../../helpers/payloads.js';

const BATTERY = [reading('/3/0/9', 'INTEGER', 64)];

t.test('V01: TLV integers are signed and as short as they can be', async (t) => {
  t.strictSame(valuesOf(11542, '/4/0/2', hex('C2 02 FF A6')), { '/4/0/2': -90 });
  t.strictSame(valuesOf(11542, '/1/0/11', hex('C1 0B C8')), { '/1/0/11': 200 });
  for (const [type, value, bytes] of [
    ['INTEGER', 200, 'C2 02 00 C8'],
    ['INTEGER', -128, 'C1 02 80'],
    ['INTEGER', 32768, 'C4 02 00 00 80 00'],
    ['INTEGER', 2 ** 31, 'C8 02 08 00 00 00 00 80 00 00 00'],
    ['UNSIGNED_INTEGER', 200, 'C1 02 C8'],
  ]) {
    t.strictSame(encode(11542, '/1/0/2', [reading('/1/0/2', type, value)]), hex(bytes));
  }
});

t.test('V02: TLV may have a wrapper too many or too few', async (t) => {
  t.strictSame(decode(11542, '/3/0/9', hex('03 00 C1 09 40')), BATTERY);
  t.strictSame(decode(11542, '/3/0', hex('03 00 C1 09 40')), BATTERY);
  t.strictSame(decode(11542, '/3', hex('C1 09 40')), BATTERY);
  t.strictSame(valuesOf(11542, '/1', hex('C1 01 40'), { links: '</1/7>' }), { '/1/7/1': 64 });
  t.throws(() => decode(11542, '/1', hex('C1 01 40'), { links: '</1/0>,</1/1>' }), {
    message: 'Cannot read tlv for /1: resource 1 names no instance, and the object has 2',
  });
});

t.test('V03: a float has four bytes or eight, and other bytes stay opaque', async (t) => {
  const sensor = (bytes) => decode(11542, '/3303/0/5700', hex(bytes))[0].value;
  t.equal(sensor('E4 16 44 41 AC CC CD'), 21.6);
  t.equal(sensor('E8 16 44 08 BF E0 00 00 00 00 00 00'), -0.5);
  t.strictSame(decode(11542, '/6/0', hex('C5 00 34 38 2E 38 35 C4 01 41 AC CC CD')), [
    reading('/6/0/0', 'OPAQUE', '34382e3835'),
    reading('/6/0/1', 'FLOAT', 21.6),
  ]);
  t.strictSame(decode(11542, '/32769/0/1', hex('C2 01 0A 0B')), [
    reading('/32769/0/1', 'OPAQUE', '0a0b'),
  ]);
});

t.test("V04: an answer's own format rules, also an old number or none", async (t) => {
  for (const format of [0, 1541, undefined]) t.strictSame(decode(format, '/3/0/9', '64'), BATTERY);
  t.strictSame(decode(1542, '/3/0/9', hex('C1 09 40')), BATTERY);
  t.strictSame(decode(1543, '/3/0/9', '{"e":[{"v":64}]}'), BATTERY);
  t.strictSame(valuesOf(1544, '/6/0/4', hex('fbff')), { '/6/0/4': 'fbff' });
});

t.test('V05: one value can be written in each format that a device may insist on', async (t) => {
  const lifetime = [reading('/1/0/1', 'INTEGER', 600)];
  for (const [format, payload] of [
    [0, Buffer.from('600')],
    [60, hex('19 02 58')],
    [11542, hex('C2 01 02 58')],
    [11543, Buffer.from('{"bn":"/1/0/","e":[{"n":"1","v":600}]}')],
    [110, Buffer.from('[{"bn":"/1/0/1","v":600}]')],
    [112, hex('81 A2 21 66 2F 31 2F 30 2F 31 02 19 02 58')],
    [11544, hex('A1 01 A1 00 A1 01 19 02 58')],
  ]) {
    t.ok(canCarry(format, [1, 0, 1], lifetime));
    t.strictSame(encode(format, '/1/0/1', lifetime), payload);
  }
  t.notOk(canCarry(42, [1, 0, 1], lifetime));
});

t.test('V06: an empty answer is an answer, but never the number 0', async (t) => {
  for (const format of [undefined, 0, 42, 60, 110, 112, 11542, 11543, 11544]) {
    t.strictSame(decode(format, '/3303', ''), []);
    t.strictSame(decode(format, '/3/0/7', ''), [reading('/3/0/7', 'INTEGER', null)]);
    t.strictSame(decode(format, '/3/0/15', ''), [reading('/3/0/15', 'STRING', '')]);
    t.throws(() => decode(format, '/3/0/9', ''), /for \/3\/0\/9: it is empty/);
  }
  t.throws(() => decode(0, '/3/0/9', ' '), /" " is not of type INTEGER/);
});

t.test('V07: opaque values come in both base64 alphabets', async (t) => {
  for (const spelling of ['-_8', '+/8=', '-_8=', '+/8']) {
    t.strictSame(valuesOf(110, '/19/0/0', `[{"n":"/19/0/0/0","vd":"${spelling}"}]`), {
      '/19/0/0/0': 'fbff',
    });
  }
  const written = (format) =>
    encode(format, '/19/0/0/0', [reading('/19/0/0/0', 'OPAQUE', 'fbff')]).toString();
  t.equal(written(110), '[{"bn":"/19/0/0/0","vd":"-_8"}]');
  t.equal(written(11543), '{"bn":"/19/0/0/0","e":[{"sv":"+/8="}]}');
  t.equal(written(0), '+/8=');
});

t.test('V08: old JSON leaves part of the path unsaid', async (t) => {
  for (const [path, payload] of [
    ['/3/0/9', '{"e":[{"n":"","v":64}]}'],
    ['/3/0/9', '{"e":[{"n":"9","v":64}]}'],
    ['/3/0', '{"bn":"/3/0","e":[{"n":"9","v":64}]}'],
    ['/3/0', '{"bn":"/3/0/","e":[{"n":"/9","v":64}]}'],
    ['/3/0', '{"e":[{"n":"/3/0/9","v":64}]}'],
    ['/3', '{"bn":"/3/0","e":[{"n":"9","v":64}]}'],
    ['/3', '{"e":[{"n":"0/9","v":64}]}'],
  ]) {
    t.strictSame(decode(11543, path, payload), BATTERY, payload);
  }
});

t.test('V09: CBOR has many spellings', async (t) => {
  t.strictSame(
    decode(112, '/3/0/9', hex('9F A3 22 C1 1A 69 A5 55 14 00 66 2F 33 2F 30 2F 39 02 18 40 FF')),
    [{ ...BATTERY[0], time: Date.parse('2026-03-02T09:15:00Z') }],
  );
  for (const bytes of [
    'A1 03 A1 00 A1 09 18 40',
    'A1 83 03 00 09 18 40',
    'BF 82 03 00 BF 09 18 40 FF FF',
    'D9 D9 F7 A1 83 03 00 09 18 40',
  ]) {
    t.strictSame(decode(11544, '/3/0/9', hex(bytes)), BATTERY);
  }
  t.strictSame(decode(112, '/3/0/9', hex('81 A2 61 6E 66 2F 33 2F 30 2F 39 61 32 18 40')), BATTERY);
  t.strictSame(valuesOf(60, '/3/0/0', hex('7F 61 61 62 62 63 FF')), { '/3/0/0': 'abc' });
  t.strictSame(valuesOf(60, '/6/0/4', hex('5F 41 FB 41 FF FF')), { '/6/0/4': 'fbff' });
  t.strictSame(valuesOf(60, '/6/0/0', hex('C4 82 21 19 6A B3')), { '/6/0/0': 273.15 });
  t.strictSame(
    encode(112, '/1/0/10', [reading('/1/0/10', 'OBJLNK', '11:0')]),
    hex('81 A2 21 67 2F 31 2F 30 2F 31 30 63 76 6C 6F 64 31 31 3A 30'),
  );
});

t.test('V10: a 64-bit counter is never rounded', async (t) => {
  const digits = '9223372036854775807';
  const counter = [reading('/3/0/21', 'INTEGER', digits)];
  const tlv = hex('C8 15 08 7F FF FF FF FF FF FF FF');
  for (const spelling of [digits, `${digits}.0`, '9.223372036854775807e18', `"${digits}"`]) {
    t.strictSame(decode(110, '/3/0/21', `[{"n":"/3/0/21","v":${spelling}}]`), counter);
  }
  t.strictSame(decode(11542, '/3/0/21', tlv), counter);
  t.strictSame(encode(11542, '/3/0/21', counter), tlv);
  t.equal(encode(110, '/3/0/21', counter).toString(), `[{"bn":"/3/0/21","v":${digits}}]`);
  t.strictSame(
    valuesOf(110, '/3/0', `[{"bn":"/3/0/","n":"0","vs":"\\" ${digits}"},{"n":"21","v":${digits}}]`),
    { '/3/0/0': `" ${digits}`, '/3/0/21': digits },
  );
});

t.test('G02: names are understood with the alternate root or without', async (t) => {
  const client = { links: '</lw>;rt="oma.lwm2m",</lw/1/0>,</lw/3/0>' };
  for (const name of ['/lw/3/0/9', '/3/0/9', 'lw/3/0/9']) {
    t.strictSame(decode(110, '/3/0/9', `[{"n":"${name}","v":64}]`, client), BATTERY);
  }
  t.strictSame(decode(11544, '/3/0/9', hex('A1 84 62 6C 77 03 00 09 18 40'), client), BATTERY);
  t.equal(encode(110, '/', BATTERY, client).toString(), '[{"n":"/lw/3/0/9","v":64}]');
});

t.test('N06: base fields carry over to the later records of a Send', async (t) => {
  const pack = '[{"bn":"/3303/0/5700","bt":1772442900,"v":21},{"t":-600,"v":19},{"t":-300,"v":20}]';
  t.strictSame(
    decode(110, '/', pack).map(({ path, value, time }) => [
      path.join('/'),
      value,
      new Date(time).toISOString(),
    ]),
    [
      ['3303/0/5700', 21, '2026-03-02T09:15:00.000Z'],
      ['3303/0/5700', 19, '2026-03-02T09:05:00.000Z'],
      ['3303/0/5700', 20, '2026-03-02T09:10:00.000Z'],
    ],
  );
});
