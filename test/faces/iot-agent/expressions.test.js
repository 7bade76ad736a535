import fc from 'fast-check';
import jexl from 'jexl';
import t from 'tap';
import { compileExpression } from '#dist/server/faces/iot-agent/expressions/compile.js';
import { timeText } from '#dist/server/faces/iot-agent/values.js';

const SEEDED = { seed: 4041, numRuns: 500 };
const VARIABLES = { n: 2.5, s: ' a,b ', list: [{ v: 1 }, { v: 5 }], big: 'x'.repeat(30_000) };

const compile = (text, type = 'Any', language) =>
  compileExpression(text, { key: 'it', language, type });
const evaluate = (text, type, language) =>
  compile(text, type, language).evaluate((name) =>
    Object.hasOwn(VARIABLES, name) ? VARIABLES[name] : undefined,
  );

/** Trees of binary operators, as `{ text, value }` with all parentheses. */
function arithmetic(operators, variable) {
  const leaf = fc.oneof(
    fc.integer({ min: 0, max: 9 }).map((value) => ({ text: String(value), value })),
    fc.constant({ text: variable, value: VARIABLES.n }),
  );
  return fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      leaf,
      fc
        .tuple(tie('tree'), fc.constantFrom(...Object.keys(operators)), tie('tree'))
        .map(([a, operator, b]) => ({
          text: `(${a.text} ${operator} ${b.text})`,
          value: operators[operator]?.(a.value, b.value),
        })),
    ),
  })).tree;
}

t.test('has the transforms of JEXL', async (t) => {
  for (const [text, expected] of [
    [`'{"a":[1]}'|jsonparse|jsonstringify`, '{"a":[1]}'],
    ['[s|indexOf("b"), s|length, s|trim, s|substr(1, 1), s|slice(3)]', [3, 5, 'a,b', 'a', 'b ']],
    ['s|trim|touppercase|split(",")|concatarr(["C"])|joinarrtostr("-")|tolowercase', 'a-b-c'],
    [
      '[n|tostring, "7x"|parseint, "1.5x"|parsefloat, s|isnan, n|typeof]',
      ['2.5', 7, 1.5, true, 'number'],
    ],
    ['[n|round, n|floor, n|ceil, n|tofixed(2), list|isarray]', [3, 2, 3, '2.50', true]],
    ['[0|toisodate, 0|toisostring|gettime]', ['1970-01-01T00:00:00.000Z', 0]],
    ['[s|urlencode, "%41"|urldecode, "4869"|hextostring]', ['%20a,b%20', 'A', 'Hi']],
    ['["aa"|replacestr("a", "b"), "aa"|replaceallstr("a", "b")]', ['ba', 'bb']],
    ['[list|lengtharray, [1, 2]|addreduce]', [2, 3]],
    ['[2|mapper([1, 2], ["x", "y"]), n|thmapper([1, 2.5, 9], ["x", "y", "z"])]', ['y', 'y']],
    [
      '{v: list[.v > 2].v, w: list[0]["v"], x: "a" in s, y: missing ?: 4}',
      { v: 5, w: 1, x: true, y: 4 },
    ],
  ]) {
    t.strictSame(evaluate(text), expected, text);
  }
});

t.test("gives the results of JEXL's own evaluator", async (t) => {
  const operators = '+ - * / // % ^ == != < <= > >= && ||'.split(' ').map((one) => [one]);
  const property = fc.property(arithmetic(Object.fromEntries(operators), 'n'), ({ text }) => {
    const bare = `[${text}, ${text.replace(/[()]/g, '')}]`;
    return JSON.stringify(evaluate(bare)) === JSON.stringify(jexl.evalSync(bare, VARIABLES));
  });
  t.doesNotThrow(() => fc.assert(property, SEEDED));
});

t.test('reaches no prototype and no global', async (t) => {
  for (const text of [
    's["constructor"]',
    'list["__proto__"]',
    'list["map"]',
    'process',
    's.trim',
  ]) {
    t.equal(evaluate(text), undefined, text);
  }
  for (const text of [
    's.constructor',
    's|toString',
    'eval("1")',
    '{__proto__: list}',
    's|nothing',
  ]) {
    t.throws(() => compile(text), { name: 'INVALID_EXPRESSION' }, text);
  }
  t.same(Object.keys(evaluate(`'{"__proto__": {"a": 1}}'|jsonparse`)), ['__proto__']);
});

t.test('bounds size, nesting and work', async (t) => {
  t.throws(() => compile('1+'.repeat(1024) + '1'), { message: /2048 characters/ });
  t.throws(() => compile('['.repeat(99) + ']'.repeat(99)), { message: /nested/ });
  t.throws(() => compile(`\${${'('.repeat(99)}1${')'.repeat(99)}}`), { message: /nested/ });
  for (const text of [
    'big + big + big',
    'big|replaceallstr("x", big)',
    'big|split("")|joinarrtostr(big)',
    '${@big # @big # @big}',
    '${@big}${@big}${@big}',
  ]) {
    t.throws(() => evaluate(text), /65536 characters/, text);
  }
  const items = 'big|substr(0, 999)|split("")';
  t.throws(() => evaluate(`${items}[.a || ${items}[.a]]`), /too much work/);
  t.throws(() => evaluate(`"${'['.repeat(99) + ']'.repeat(99)}"|jsonparse`), /nested/);
  t.throws(() => evaluate('missing * 2'), /NaN/);
});

t.test('counts parentheses and conditions as nesting, but not within a text', async (t) => {
  for (const text of ['('.repeat(2000), `${'('.repeat(65)}1${')'.repeat(65)}`, 'n?'.repeat(999)]) {
    t.throws(() => compile(text), { message: /nested/ });
  }
  t.equal(evaluate(`"\\"${'(?'.repeat(99)}"|length`), 199);
  t.equal(evaluate(`[${Array(99).fill('n ? (1) : 0')}]|addreduce`), 99);
});

t.test('searches for no long text', async (t) => {
  for (const text of [
    'big in big',
    'big|indexOf(big)',
    'big|split(big)',
    'big|replacestr(big, "")',
    'big|replaceallstr(big, "")',
    '${indexOf(@big, @big)}',
  ]) {
    t.throws(() => evaluate(text), /256 characters/, text);
  }
  t.equal(evaluate('big|indexOf(big|substr(0, 256))'), 0);
});

t.test('reads the legacy language, and casts its result', async (t) => {
  for (const [text, type, expected] of [
    ['${@n * 20}', 'Number', 50],
    ['${1 + 2 * 3 ^ 2 - 8 / 2 / 2}', 'Number', 17],
    ['${-@n}', 'Integer', -2],
    ['${@n}', 'Text', '2.5'],
    ['${@n}, ${1 + 1}', 'geo:point', '2.5, 2'],
    ['${trim(@s) # "}" # (1 + 1)}', 'Text', 'a,b}2'],
    ['${1 # 2 + 8 # 2 * 3}', 'Text', '206'],
    ['${-2 ^ 2 ^ 3}', 'Number', 64],
    ['${substr(@s, indexOf(@s, "b"), length("x"))}', 'Text', 'b'],
    ['${2 - 1}', 'Boolean', true],
  ]) {
    t.equal(evaluate(text, type), expected, text);
  }
  t.equal(evaluate('"${n}" + 1', 'Text', 'jexl'), '${n}1');
  t.equal(evaluate('n + 1', 'Text', 'legacy'), 'n + 1');
  t.equal(evaluate('${@n}', 'Number', 'other'), 2.5);
  t.throws(() => evaluate('${@missing}'), /@missing has no value/);
  t.throws(() => evaluate('${@s}', 'Number'), /no Number/);
  t.throws(() => compile('${1 + }'), { message: /character 6/ });
});

t.test('computes legacy arithmetic as JavaScript does', async (t) => {
  const operators = {
    '+': (a, b) => a + b,
    '-': (a, b) => a - b,
    '*': (a, b) => a * b,
    '/': (a, b) => a / b,
    '^': (a, b) => a ** b,
  };
  const property = fc.property(arithmetic(operators, '@n'), ({ text, value }) => {
    fc.pre(Number.isFinite(value));
    return evaluate(`\${${text}}`) === value;
  });
  t.doesNotThrow(() => fc.assert(property, SEEDED));
});

t.test('compiles any legacy text, or says where it is wrong', async (t) => {
  const tokens = '${ } ( ) @n @ 1 1e . " \' + - ^ # , trim substr constructor é \\'.split(' ');
  const property = fc.property(fc.array(fc.constantFrom(...tokens, ' ')), (parts) => {
    try {
      return compile(`\${${parts.join('')}}`).names instanceof Set;
    } catch ({ name, message }) {
      return name === 'INVALID_EXPRESSION' && /is expected at character \d+$/.test(message);
    }
  });
  t.doesNotThrow(() => fc.assert(property, { ...SEEDED, numRuns: 2000 }));
});

t.test('prints a time as Date does', async (t) => {
  const times = fc.oneof(fc.integer({ min: -1e5, max: 1e5 }), fc.integer({ min: 0, max: 4e12 }));
  const property = fc.property(times, (time) => timeText(time) === new Date(time).toISOString());
  t.doesNotThrow(() => fc.assert(property, SEEDED));
});
