import t from 'tap';
import { readingsFromUser } from '#dist/server/lwm2m/user-value.js';
import { reading } from '../helpers/payloads.js';

const PATH = [9, 0, 1];
const defined = (type, more) => ({
  id: 1,
  name: 'x',
  type,
  operations: 'RW',
  multiple: false,
  ...more,
});

t.test('takes a value as people type it', async (t) => {
  for (const [type, input, value] of [
    ['INTEGER', ' +600 ', 600],
    ['INTEGER', '1e3', 1000],
    ['INTEGER', '-9223372036854775808', '-9223372036854775808'],
    ['UNSIGNED_INTEGER', '18446744073709551615', '18446744073709551615'],
    ['FLOAT', '-.5', -0.5],
    ['FLOAT', 'Infinity', 'Infinity'],
    ['BOOLEAN', 'TRUE', true],
    ['BOOLEAN', 0, false],
    ['OPAQUE', 'FBff', 'fbff'],
    ['STRING', ' 007 ', ' 007 '],
    ['TIME', 1772442900, '2026-03-02T09:15:00Z'],
    ['TIME', '1772442900', '2026-03-02T09:15:00Z'],
    ['TIME', '2026-03-02 10:15:00.250+0100', '2026-03-02T09:15:00Z'],
    ['TIME', '2026-03-02', '2026-03-02T00:00:00Z'],
    ['OBJLNK', '3303:00', '3303:0'],
    ['CORELNK', '</3/0>', '</3/0>'],
  ]) {
    t.strictSame(
      readingsFromUser(PATH, input, defined(type)),
      [{ path: PATH, type, value }],
      `${type} ${input}`,
    );
  }
});

t.test('refuses what the type cannot hold, naming the path and the type', async (t) => {
  for (const [type, ...inputs] of [
    [
      'INTEGER',
      1.5,
      '',
      '0x10',
      '9223372036854775808',
      '9007199254740993.5',
      true,
      null,
      undefined,
      [1],
      {},
    ],
    ['UNSIGNED_INTEGER', -1, '18446744073709551616'],
    ['FLOAT', '1,5', '1e999', Infinity],
    ['BOOLEAN', 2, 'maybe'],
    ['OPAQUE', 'abc', 'zz', 12],
    ['STRING', 5, '\ud800'],
    ['TIME', '2026-02-30', '2026-03-02T09:15:00', '03/02/2026', 1772442900000],
    ['OBJLNK', '65536:0', '/3/0'],
    ['CORELNK', '3/0'],
  ]) {
    for (const input of inputs) {
      t.throws(
        () => readingsFromUser(PATH, input, defined(type)),
        { name: 'InputError', message: `The value of /9/0/1 (${type}) ` },
        `${type} ${input}`,
      );
    }
  }
});

t.test('V10: advises to quote an integer that JSON has rounded', async (t) => {
  t.throws(() => readingsFromUser(PATH, 2 ** 53, defined('INTEGER')), /put it in quotes/);
  t.throws(() => readingsFromUser(PATH, 2 ** 63, undefined), /put it in quotes/);
});

t.test('takes the instances of a resource by id or in order', async (t) => {
  const list = defined('INTEGER', { multiple: true });
  const second = reading('/9/0/1/1', 'INTEGER', 5);
  t.strictSame(readingsFromUser(PATH, { 1: '5' }, list), [second]);
  t.strictSame(readingsFromUser(PATH, [4, 5], list), [reading('/9/0/1/0', 'INTEGER', 4), second]);
  t.strictSame(readingsFromUser([...PATH, 1], 5, list), [second]);
  t.strictSame(readingsFromUser(PATH, {}, list), [reading('/9/0/1', 'INTEGER', null)]);
  t.throws(() => readingsFromUser(PATH, 5, list), /has multiple instances/);
  t.throws(() => readingsFromUser(PATH, { first: 5 }, list), /must be instance ids/);
  t.throws(() => readingsFromUser([...PATH, 0], 5, defined('INTEGER')), /has no instances/);
});

t.test('with no definition goes by the stated type, else by the JSON type', async (t) => {
  const typeOf = (input, type) => readingsFromUser(PATH, input, undefined, type)[0].type;
  t.strictSame(
    [1, 1.5, '1', true, [1, 1.5]].map((input) => typeOf(input)),
    ['INTEGER', 'FLOAT', 'STRING', 'BOOLEAN', 'FLOAT'],
  );
  t.equal(typeOf('00', 'OPAQUE'), 'OPAQUE');
});

t.test('refuses a write that contradicts the definition', async (t) => {
  t.throws(() => readingsFromUser(PATH, 1, defined('INTEGER'), 'FLOAT'), /is defined as INTEGER/);
  t.throws(() => readingsFromUser(PATH, 1, defined(undefined, { operations: 'E' })), /is executed/);
});

t.test('shows a refused value unless it is secret', async (t) => {
  t.throws(() => readingsFromUser(PATH, 'hunter2', defined('OPAQUE')), /, not "hunter2"$/);
  t.throws(
    () => readingsFromUser(PATH, 'hunter2', defined('OPAQUE', { secret: true })),
    /two for each byte$/,
  );
});
