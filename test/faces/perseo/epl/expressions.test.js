import fc from 'fast-check';
import t from 'tap';
import { SEEDED, valueOf } from './queries.js';

const EVENT = { n: 7, text: 'abc', digits: ' 10 ', yes: true, list: [1, 2], 'a b': 3, from: 4 };

function gives(t, cases) {
  for (const [expression, expected] of Object.entries(cases)) {
    t.strictSame(valueOf(expression, EVENT), expected, expression);
  }
}

t.test('literals and fields are read in each spelling', async (t) => {
  gives(t, {
    '500e3 + .5': 500_000.5,
    [String.raw`'it\'s' || "\t\u00e9\\"`]: "it's\té\\",
    'n + n? + ev.n? + `a b`? + ev.`a b` + from?': 31,
    'TRUE and not False': true,
    current_timestamp: 1234,
    N: null,
    constructor: null,
  });
});

t.test('a cast converts what it can, and gives null for the rest', async (t) => {
  gives(t, {
    'cast(cast(digits?, String), float)': 10,
    'cast(-2.7, int)': -2,
    'cast("1323", LONG)': 1323,
    'cast(list, string)': '[1,2]',
    'cast("TRUE", boolean)': true,
    'cast(text, double)': null,
    'cast("", double)': null,
    'cast("0x10", double)': null,
    'cast(yes, int)': null,
    'cast(missing, string)': null,
  });
});

t.test('a comparison with null holds neither way', async (t) => {
  gives(t, {
    'missing = 1': null,
    'missing <> 1': null,
    'not missing > 1': null,
    'missing not in (1)': null,
    'n not in (1, missing)': null,
    'missing not like "a"': null,
    'missing is null and n is not null': true,
    'missing > 1 or yes': true,
    'missing > 1 and not yes': false,
    'text || missing': null,
  });
});

t.test(
  'a numeric string compares with a number as a number, and with a string as text',
  async (t) => {
    gives(t, {
      'digits > 9': true,
      '"1.0" = 1': true,
      '"10" > "9"': false,
      'digits in (1, 10)': true,
      'digits between 20 and 10': true,
      'text > 1': null,
      'text != 1': true,
    });
  },
);

t.test('numbers are doubles, and what is no finite number is null', async (t) => {
  gives(t, {
    'n / 2': 3.5,
    '-n % 4': -3,
    'n / 0': null,
    'Math.sqrt(-1)': null,
    'Math.pow(2, Math.abs(-3)) + Math.sqrt(16)': 12,
    'Math.max(1, n) - Math.min(1, n)': 6,
    'Math.round(Math.PI * 100)': 314,
    '"n=" || n + 1': 'n=8',
  });
});

t.test('like and regexp match the whole string', async (t) => {
  gives(t, {
    'text like "a_c" and text like "%c" and text not like "b"': true,
    'text like "a.c" or text like "A%"': false,
    [String.raw`"5%" like "5\%" and "55" not like "5\%"`]: true,
    'text regexp "b" or text regexp "a|ab"': false,
    [String.raw`n regexp "\d+" and n regexp "\\d"`]: true,
  });
});

t.test('patterns on which backtracking would never end get their answer', async (t) => {
  const event = { text: `${'a'.repeat(10_000)}!` };
  t.equal(valueOf('text regexp "(a+)+b"', event), false);
  t.equal(valueOf(`text like "${'%a'.repeat(20)}b"`, event), false);
});

t.test('declarations build on each other, and a parameter hides a field', async (t) => {
  const declarations = `expression two alias for {1 + 1}
    expression twice {(n) => n * two} expression more {(v) => twice(v + n)}`;
  t.equal(valueOf('twice(twice(3))', EVENT, declarations), 12);
  t.equal(valueOf('more(1)', EVENT, declarations), 16);
});

t.test('a joined text past its limit is null', async (t) => {
  const event = { half: 'x'.repeat(32_768) };
  t.equal(valueOf('half || half', event).length, 65_536);
  t.equal(valueOf('half || half || "x"', event), null);
});

t.test('like agrees with a matcher that tries every way', async (t) => {
  function isLike([first, ...rest], text) {
    if (first === undefined) return text.length === 0;
    if (first !== '%') {
      return text.length > 0 && (first === '_' || first === text[0]) && isLike(rest, text.slice(1));
    }
    return isLike(rest, text) || (text.length > 0 && isLike([first, ...rest], text.slice(1)));
  }
  const some = (chars) => fc.array(fc.constantFrom(...chars), { maxLength: 4 });
  const check = (pattern, text) =>
    valueOf(`text like "${pattern.join('')}"`, { text: text.join('') }) === isLike(pattern, text);
  const property = fc.property(some('%%%__a.*$^(\n😀'), some('aa.*$^(\n😀'), check);
  t.doesNotThrow(() => fc.assert(property, { ...SEEDED, numRuns: 2000 }));
});

// A term has its text, how tightly that binds, and its value worked out in plain JavaScript.
const term = (text, level, value) => ({ text, level, value });
const within = (level, one) => (one.level < level ? `(${one.text})` : one.text);
const known = (apply, ...values) => {
  const value = values.includes(null) ? null : apply(...values);
  return typeof value === 'number' && !Number.isFinite(value) ? null : value;
};
const strict = (apply) => (a, b) => known(apply, a, b);
const logic = (decisive) => (a, b) =>
  [a, b].includes(decisive) ? decisive : known(() => !decisive, a, b);

const infix = (operand, ...operators) =>
  fc
    .tuple(fc.constantFrom(...operators), operand, operand)
    .map(([[sign, level, apply], a, b]) =>
      term(`${within(level, a)} ${sign} ${within(level + 1, b)}`, level, apply(a.value, b.value)),
    );
const prefix = (operand, sign, level, apply) =>
  operand.map((a) => term(`${sign} ${within(level, a)}`, level, known(apply, a.value)));

const { condition, number } = fc.letrec((tie) => ({
  number: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(term('n?', 9, 7), term('ev.missing?', 9, null), term('0', 9, 0)),
    fc.nat(40).map((n) => term(String(n / 4), 9, n / 4)),
    prefix(tie('number'), '-', 8, (a) => -a),
    infix(tie('number'), ['+', 6, strict((a, b) => a + b)], ['-', 6, strict((a, b) => a - b)]),
    infix(
      tie('number'),
      ['*', 7, strict((a, b) => a * b)],
      ['/', 7, strict((a, b) => a / b)],
      ['%', 7, strict((a, b) => a % b)],
    ),
  ),
  condition: fc.oneof(
    { maxDepth: 3 },
    infix(
      tie('number'),
      ['=', 4, strict((a, b) => a === b)],
      ['<>', 4, strict((a, b) => a !== b)],
      ['<', 4, strict((a, b) => a < b)],
      ['<=', 4, strict((a, b) => a <= b)],
      ['>', 4, strict((a, b) => a > b)],
      ['>=', 4, strict((a, b) => a >= b)],
    ),
    fc.tuple(tie('number'), tie('number'), tie('number')).map(([a, b, c]) => {
      const isInside = (x, y, z) => x >= Math.min(y, z) && x <= Math.max(y, z);
      const value = known(isInside, a.value, b.value, c.value);
      return term(`${a.text} between ${b.text} and ${c.text}`, 4, value);
    }),
    tie('number').map((a) => term(`${a.text} is not null`, 4, a.value !== null)),
    prefix(tie('condition'), 'not', 3, (a) => !a),
    infix(tie('condition'), ['and', 2, logic(false)], ['or', 1, logic(true)]),
    infix(tie('condition'), ['AND', 2, logic(false)], ['OR', 1, logic(true)]),
  ),
}));

t.test('an expression printed with the fewest brackets has the value of its tree', async (t) => {
  const check = ({ text, value }) => valueOf(text, EVENT) === value;
  const property = fc.property(fc.oneof(number, condition), check);
  t.doesNotThrow(() => fc.assert(property, { ...SEEDED, numRuns: 3000 }));
});
