import fc from 'fast-check';
import t from 'tap';
import { parseStatement } from '#dist/server/faces/quantumleap/sql/parser.js';

const SEEDED = { seed: 1, numRuns: 500 };

const withoutPositions = (statement) =>
  JSON.stringify(statement, (key, value) => (key === 'at' ? undefined : value));

const WORDS =
  `select t . a as x , count ( * ) , max ( b ) from mtcity . etspot t where ( a >= - 1.5e3 and
  'x' != b ) and c in ( 1 , true ) and d is not null and e between 1 and 2 group by 1 order by x desc
  nulls last limit 5 offset 2 ;`.split(/\s+/);

t.test('reads a statement alike in any letter case, with any spaces and comments', async (t) => {
  const plain = withoutPositions(parseStatement(WORDS.join(' ')));
  const gap = fc.constantFrom(' ', '\t', '\r\n', '\u00a0', "/* ' ; */", ' -- "? \n');
  const length = { minLength: WORDS.length, maxLength: WORDS.length };
  const property = fc.property(fc.array(fc.tuple(gap, fc.boolean()), length), (spellings) => {
    const text = spellings.map(([before, isUpper], at) =>
      before.concat(isUpper && WORDS[at] !== "'x'" ? WORDS[at].toUpperCase() : WORDS[at]),
    );
    return withoutPositions(parseStatement(`\uFEFF${text.join('')}`)) === plain;
  });
  t.doesNotThrow(() => fc.assert(property, SEEDED));
});

t.test('keeps any name, text and number as it was given', async (t) => {
  const text = fc.string({ unit: fc.constantFrom(...`'"\\;?-/*\n aZé😀`), minLength: 1 });
  const number = fc.double({ noNaN: true, noDefaultInfinity: true });
  const property = fc.property(text, text, number, (name, value, amount) => {
    const [column, literal] = [name.replaceAll('"', '""'), value.replaceAll("'", "''")];
    const { items, conditions } = parseStatement(
      `SELECT a "${column}" FROM t WHERE "${column}" IN ('${literal}', ?, ${amount})`,
      [value],
    );
    const [{ column: tested, values }] = conditions;
    const isSame = [value, value, amount].every((one, at) => values[at].value === one);
    return isSame && items[0].alias === name && tested.name === name.toLowerCase();
  });
  t.doesNotThrow(() => fc.assert(property, SEEDED));
});

t.test('reads a damaged statement, or names a position and what was expected', async (t) => {
  const whole = WORDS.join(' ');
  const junk = fc.oneof(
    fc.constantFrom(...WORDS, '?', '$0', '/*', '"'),
    fc.string({ unit: 'binary' }),
  );
  const property = fc.property(fc.nat(whole.length), fc.nat(9), junk, (at, cut, text) => {
    try {
      return parseStatement(whole.slice(0, at) + text + whole.slice(at + cut)).items.length > 0;
    } catch (error) {
      return error.name === 'InputError' && /^line \d+:\d+: expected \S/.test(error.message);
    }
  });
  t.doesNotThrow(() => fc.assert(property, { ...SEEDED, numRuns: 3000 }));
});

t.test('says where a statement leaves the subset, or passes a limit', async (t) => {
  const where = 'SELECT a FROM t WHERE ';
  for (const [text, message, args] of [
    ['DROP TABLE t', 'line 1:1: expected SELECT, but found DROP'],
    ['SELECT a,\r\n  FROM t', 'line 2:3: expected "*" or a column, but found FROM'],
    ['SELECT a FROM t; DELETE FROM t', 'line 1:18: expected the end, but found DELETE'],
    ['SELECT a FROM (SELECT 1)', 'line 1:15: expected a table, but found ('],
    ['SELECT now() FROM t', 'line 1:8: expected COUNT, SUM, AVG, MIN or MAX, but found now'],
    ['SELECT a FROM t JOIN u', /^line 1:17: expected .*WHERE.* or the end, but found JOIN$/],
    [`${where}a = 1 OR b = 2`, /^line 1:29: expected AND, .*but found OR$/],
    [`${where}a = b`, 'line 1:27: expected a value, but found b'],
    [`${where}a = 'it''s`, "line 1:27: expected a closing ' for what starts here"],
    [`${where}a = ?`, 'line 1:27: expected a value number 1 in "args", which has 0'],
    [`${where}a = $1`, '"args" has 2, but the statement takes 1', [1, 2]],
    ['SELECT a FROM t LIMIT 10001', 'line 1:23: expected a whole number from 0 to 10000 for LIMIT'],
    [where + '('.repeat(100), 'line 1:39: expected at most 16 levels of brackets'],
    [`SELECT ${'a,'.repeat(1000)}`, /a statement may have 2000 words/],
    [`${where}a = ${"'".repeat(65_001)}`, /expected a closing '/],
    [' '.repeat(65_537), 'A statement may have 65536 characters'],
  ]) {
    t.throws(() => parseStatement(text, args), { name: 'InputError', message });
  }
});
