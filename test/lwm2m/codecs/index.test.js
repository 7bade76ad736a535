import t from 'tap';
import { MAX_NESTING, MAX_RECORDS } from '#dist/server/lwm2m/codecs/codec.js';
import {
  canCarry,
  canonicalFormat,
  encodePaths,
  FORMAT_NAMES,
  formatName,
  parseFormatName,
} from '#dist/server/lwm2m/codecs/index.js';
import { contextOf, decode, encode, hex, NOW, reading, valuesOf } from '../../helpers/payloads.js';

const BATTERY = [reading('/3/0/9', 'INTEGER', 64)];

t.test('recognises a payload that names no format', async (t) => {
  for (const format of [110, 112, 11542, 11543, 11544]) {
    for (const path of ['/3', '/3/0', '/3/0/9']) {
      t.strictSame(
        decode(undefined, path, encode(format, path, BATTERY)),
        BATTERY,
        `${format} ${path}`,
      );
    }
  }
  t.strictSame(valuesOf(undefined, '/3/0/0', '[]'), { '/3/0/0': '[]' });
  t.strictSame(valuesOf(undefined, '/6/0/4', hex('00ff')), { '/6/0/4': '00ff' });
  t.throws(
    () => decode(undefined, '/3/0', 'hello'),
    /no Content-Format for \/3\/0: it fits no known/,
  );
});

t.test(
  'converts a value to its defined type where plain, and else keeps it as it came',
  async (t) => {
    const pack =
      '[{"bn":"/6/0/","n":"0","vs":"48.85"},{"n":"1","vs":"east"},{"n":"5","v":0},{"n":"4","vd":"!"}]';
    t.strictSame(decode(110, '/6/0', pack), [
      reading('/6/0/0', 'FLOAT', 48.85),
      reading('/6/0/1', 'STRING', 'east'),
      reading('/6/0/5', 'TIME', '1970-01-01T00:00:00Z'),
      reading('/6/0/4', 'STRING', '!'),
    ]);
    t.strictSame(decode(0, '/3/0/9', ' 64.0\r\n\0'), BATTERY);
    t.strictSame(decode(0, '/3/0/9', '64.5'), [reading('/3/0/9', 'FLOAT', 64.5)]);
    t.strictSame(decode(0, '/1/0/6', 'True'), [reading('/1/0/6', 'BOOLEAN', true)]);
    t.strictSame(decode(0, '/6/0/0', '-nan'), [reading('/6/0/0', 'FLOAT', 'NaN')]);
    t.strictSame(decode(0, '/3/0/0', hex('e9')), [reading('/3/0/0', 'OPAQUE', 'e9')]);
    t.strictSame(decode(110, '/3/0/9', '\uFEFF[{"n":"/3/0/9","v":64}]\0'), BATTERY);
  },
);

t.test('gives a resource with no definition the type of its format', async (t) => {
  const pack =
    '[{"bn":"/40000/0/","n":"0","v":1},{"n":"1","v":1.5},{"n":"2","vb":false},{"n":"3","vlo":"3:0"},{"n":"4","vd":"AA"},{"n":"5","v":18446744073709551615}]';
  t.strictSame(
    decode(110, '/40000', pack).map(({ type, value }) => [type, value]),
    [
      ['INTEGER', 1],
      ['FLOAT', 1.5],
      ['BOOLEAN', false],
      ['OBJLNK', '3:0'],
      ['OPAQUE', '00'],
      ['UNSIGNED_INTEGER', '18446744073709551615'],
    ],
  );
  t.strictSame(decode(0, '/40000/0/0', '007'), [reading('/40000/0/0', 'STRING', '007')]);
});

t.test('gives a multi-instance resource only as instances, or as having none', async (t) => {
  t.strictSame(valuesOf(0, '/3/0/7', '5'), { '/3/0/7/0': 5 });
  t.strictSame(valuesOf(11542, '/3/0', hex('C1 07 05')), { '/3/0/7/0': 5 });
  t.strictSame(valuesOf(11542, '/3/0/7/2', hex('C1 07 05')), { '/3/0/7/2': 5 });
  t.strictSame(valuesOf(11542, '/3/0/7', hex('41 00 05 41 01 06')), {
    '/3/0/7/0': 5,
    '/3/0/7/1': 6,
  });
  t.strictSame(valuesOf(110, '/3/0', '[{"n":"/3/0/7"},{"n":"/3/0/7/1","v":5},{"n":"/3/0/6"}]'), {
    '/3/0/7/1': 5,
    '/3/0/6': null,
  });
});

t.test('drops values that were not asked for, and fails where there are no others', async (t) => {
  t.strictSame(decode(11542, '/3/0/9', hex('C1 09 40 C1 0A 01')), BATTERY);
  t.throws(() => decode(110, '/3', '[{"n":"/4/0/2","v":1}]'), {
    message: 'Cannot read senml-json for /3: it holds /4/0/2 instead',
  });
});

t.test('resolves relative times, milliseconds and base values', async (t) => {
  const first = (fields) => decode(110, '/', `[{"n":"/3/0/9","v":4,${fields}}]`)[0];
  t.equal(first('"t":-1.5').time, NOW - 1500);
  t.equal(first('"t":0').time, undefined);
  t.equal(first('"bt":1772442900123').time, 1772442900123);
  t.equal(first('"bv":60').value, 64);
  t.throws(() => first('"t":1e300'), /is no time/);
});

t.test('names the format, the path and the cause of a failure', async (t) => {
  for (const [format, path, payload, message] of [
    [0, '/3/0/9', 'full\n', 'text for /3/0/9: "full\\n" is not of type INTEGER'],
    [0, '/3/0', '64', 'text for /3/0: it holds only a single value'],
    [0, '/0/0/5', 'my key!', 'text for /0/0/5: the value is not base64'],
    [50, '/3/0', '{}', 'format 50 for /3/0: it is no format of LwM2M values'],
    [1542, '/3/0', hex('C4 09 40'), 'tlv for /3/0: the entry at byte 0 needs 4 bytes but has 1'],
    [11542, '/3', hex('02 00 00 00'), 'tlv for /3: /3/0 cannot hold an instance'],
    [110, '/3/0', '[{"n":', 'senml-json for /3/0: it is not valid JSON'],
    [110, '/', '[{"n":"temp","v":1}]', 'senml-json for /: the name "temp" is no LwM2M path'],
    [112, '/3/0', hex('81'), 'senml-cbor for /3/0: it ends within an item'],
    [60, '/3/0/9', hex('01 02'), 'cbor for /3/0/9: it goes on after its end at byte 1'],
    [11544, '/3', hex('A1 03 01'), 'lwm2m-cbor for /3: /3 has a value but is no resource'],
  ]) {
    t.throws(() => decode(format, path, payload), {
      name: 'CodecError',
      message: `Cannot read ${message}`,
    });
  }
});

t.test('refuses payloads past the limits of records and nesting', async (t) => {
  const tlv = (count) => hex('410005'.repeat(count));
  const tooMany = new RegExp(`more than ${MAX_RECORDS} records`);
  t.equal(decode(11542, '/3/0/7', tlv(MAX_RECORDS)).length, MAX_RECORDS);
  t.throws(() => decode(11542, '/3/0/7', tlv(MAX_RECORDS + 1)), tooMany);
  t.throws(() => decode(110, '/', `[${'{},'.repeat(MAX_RECORDS)}{}]`), tooMany);
  t.throws(() => decode(112, '/', hex(`9F${'A0'.repeat(MAX_RECORDS + 1)}FF`)), tooMany);
  for (const opener of [0x81, 0x9f, 0xa1, 0xc1]) {
    t.throws(
      () => decode(112, '/', Buffer.alloc(100_000, opener)),
      new RegExp(`deeper than ${MAX_NESTING}`),
    );
  }
  t.throws(
    () => decode(110, '/', '['.repeat(100_000) + ']'.repeat(100_000)),
    /a record is no JSON object/,
  );
});

t.test('wraps a created instance in TLV unless the device is to pick its id', async (t) => {
  const readings = [reading('/12/1/1', 'BOOLEAN', true)];
  t.strictSame(encode(11542, '/12', readings), hex('03 01 C1 01 01'));
  t.strictSame(encode(11542, '/12', readings, { withoutInstanceId: true }), hex('C1 01 01'));
  t.throws(() => encode(110, '/12', readings, { withoutInstanceId: true }), /only TLV/);
});

t.test('writes floats in full, and as text with no exponent', async (t) => {
  const written = (format, value) => encode(format, '/6/0/0', [reading('/6/0/0', 'FLOAT', value)]);
  t.strictSame(written(11542, 21.5), hex('C4 00 41 AC 00 00'));
  t.strictSame(written(11542, 21.6), hex('C8 00 08 40 35 99 99 99 99 99 9A'));
  t.strictSame(written(60, 2), hex('FB 40 00 00 00 00 00 00 00'));
  t.equal(written(0, -1.5e-7).toString(), '-0.00000015');
  t.throws(() => written(110, 'NaN'), /JSON has only finite numbers/);
});

t.test('refuses to write a value of another type, or outside the path', async (t) => {
  for (const [type, value] of [
    ['INTEGER', 1.5],
    ['INTEGER', 2 ** 60],
    ['UNSIGNED_INTEGER', -1],
    ['OPAQUE', 'abc'],
    ['TIME', 'soon'],
  ]) {
    t.throws(() => encode(11542, '/3/0', [reading('/3/0/9', type, value)]), {
      message: `Cannot write tlv for /3/0: the value of /3/0/9 is not of type ${type}`,
    });
  }
  t.throws(() => encode(110, '/4/0', BATTERY), /\/3\/0\/9 is no resource there/);
  t.throws(() => encode(11542, '/3/0', [...BATTERY, ...BATTERY]), /two values of \/3\/0\/9/);
});

t.test('knows which formats can carry a read or a write', async (t) => {
  const { model } = contextOf('/');
  const carriers = (path, readings) =>
    FORMAT_NAMES.filter((name) => canCarry(parseFormatName(name), path, readings, model)).join(' ');
  const structured = 'tlv json senml-json senml-cbor lwm2m-cbor';
  t.equal(carriers([]), 'senml-json senml-cbor lwm2m-cbor');
  t.equal(carriers([3, 0]), structured);
  t.equal(carriers([3, 0, 7]), structured);
  t.equal(carriers([3, 0, 7, 1]), 'text tlv json cbor senml-json senml-cbor lwm2m-cbor');
  t.equal(carriers([6, 0, 4]), FORMAT_NAMES.join(' '));
  t.equal(carriers([3, 0, 7], [reading('/3/0/7/0', 'INTEGER', 1)]), structured);
  t.equal(carriers([3, 0], [reading('/3/0/7', 'INTEGER', null)]), 'tlv lwm2m-cbor');
});

t.test('lists the paths of a composite read in SenML', async (t) => {
  t.equal(
    encodePaths(110, [[3, 0, 9], [1]], '/lw').toString(),
    '[{"n":"/lw/3/0/9"},{"n":"/lw/1"}]',
  );
  t.strictSame(encodePaths(112, [[3], []], '/'), hex('82 A1 00 62 2F 33 A1 00 61 2F'));
  t.throws(() => encodePaths(11542, [[3]], '/'), /only as SenML/);
});

t.test('reads the name of a format as people write it', async (t) => {
  for (const name of [
    'senml-json',
    'SENML_JSON',
    ' 110 ',
    'application/senml+json',
    'application/senml json',
  ]) {
    t.equal(parseFormatName(name), 110, name);
  }
  t.equal(parseFormatName('text/plain; charset=utf-8'), 0);
  t.equal(parseFormatName('1542'), 1542);
  for (const name of ['', 'xml', '50', '-42', 'constructor'])
    t.equal(parseFormatName(name), undefined);
  t.strictSame(
    [1541, 1542, 1543, 1544, 320, 322, 7].map(canonicalFormat),
    [0, 11542, 11543, 42, 110, 112, 7],
  );
  t.strictSame(FORMAT_NAMES.map(parseFormatName).map(formatName), FORMAT_NAMES);
});
