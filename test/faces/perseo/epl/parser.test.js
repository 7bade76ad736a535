import fc from 'fast-check';
import t from 'tap';
import { compile, refusalOf, rowOf, SEEDED } from './queries.js';

const where = (condition) => `select * from iotEvent where ${condition}`;

const TAKEN = [
  'select *, ev.id? as Spot from pattern [every ev=iotEvent(cast(cast(CO?,String),float)>1.5)]',
  'SELECT *, "rule" AS ruleName, * FROM iotEvent() WHERE CAST(a?, DOUBLE) < 500e3;',
  'select ev.a? as sum, b as top-speed-2 from pattern [everyev=iotEvent(`b c`? is not null)]',
  'select e.a from pattern [e=iotEvent].win:time(2 minutes) where a not between 1 and 2',
  'expression k alias for {2*Math.PI} expression f {(v) => v*k} select f(a?) from iotEvent',
  'select * from ev=iotEvent.win:length(3).stat:uni(a?) output last every 3 events',
  'select id, count(distinct a) as n from iotEvent#time_batch(1 hour) group by id having n > 1',
  'select * from iotEvent#length_batch(5)#uni(a) where average > 1 output first every 1.5 sec',
  'select cast(stripped?, java.util.Map).get("id") from iotEvent(id regexp "a.*" or a in (1, 2))',
  "\uFEFFselect * // all\r\nfrom /* the stream */ iotEvent\r\nwhere presión like 'a%'\r\n",
];

t.test('takes each form of the language', async (t) => {
  for (const text of TAKEN) t.equal(refusalOf(text), undefined, text);
});

t.test('an error names the line, the column, what was expected and what was found', async (t) => {
  for (const newline of ['\n', '\r\n', '\r']) {
    t.equal(
      refusalOf(['select *', 'from iotEvent', 'where "😀" > > 1'].join(newline)),
      'Invalid EPL at line 3, column 13: expected a value, but found ">"',
    );
  }
});

t.test('what is wrong or outside the subset is refused at its place', async (t) => {
  // ^ marks the place.
  const cases = [
    ['^', '"expression" or "select", but found the end of the text'],
    ['^insert into x select * from iotEvent', '"expression" or "select", but found "insert"'],
    ['^@Audit select * from iotEvent', '"expression" or "select", but found "@Audit"'],
    ['select ^from iotEvent', '"*" or a value'],
    ['select * from ^other', '"pattern" or "iotEvent"'],
    ['select * from iotEvent^, iotEvent', '"(", "where", "group", "having", "output" or the end'],
    ['select * from iotEvent; ^select', 'the end of the text'],
    ['select * from pattern [every a=iotEvent() ^-> b=iotEvent]', '"]", but found "->"'],
    ['select * from pattern [every ^timer:interval(5)]', '"iotEvent"'],
    ['select * from iotEvent#^unique(id)', '"time", "time_batch", "length" or "length_batch"'],
    ['select * from iotEvent#length(^10001)', 'a whole number from 1 to 10000'],
    ['select * from iotEvent#length(^1.5)', 'a whole number'],
    ['select * from iotEvent#time(5^)', '"msec", "sec", "min", "hour" or "day"'],
    ['select * from iotEvent#time(5 ^"sec")', '"msec"'],
    ['select * from iotEvent#time(^0 sec)', 'a period from 1 msec to 366 days'],
    ['select * from iotEvent.^stat:uni(a)', 'a window'],
    ['select ^avg(a) from iotEvent', 'a window'],
    ['select sum(^avg(a)) from iotEvent#length(2)', 'no aggregate in an aggregate'],
    ['select * from iotEvent#length(2) where ^avg(a) > 1', 'no aggregate in where'],
    ['select ^"other" as ruleName from iotEvent', `"rule", the rule's name`],
    ['select ^System.exit from iotEvent', 'the tag "ev" or "Math"'],
    ['select Math.^random() from iotEvent', '"pi", "abs"'],
    ['select ^eval("1") from iotEvent', '"*", "count"'],
    ['select cast(a, ^date) from iotEvent', '"string", "float"'],
    ['expression f {(v) => ^f(v)} select * from iotEvent', '"count"'],
    ['expression a alias for {1} expression ^a alias for {2}', 'a name that is not yet declared'],
    [where('a = ^"open'), '" to close this string'],
    [where('a ^/* open'), '*/ to close this comment'],
    [where('a = ^“b”'), 'a value, but found "“"'],
    [where('a = ^1e999'), 'a number that a double can hold'],
    [where('a like ^b'), 'a pattern that is one string'],
    [where('a regexp ^"(?=b)"'), 'another pattern. Invalid regex'],
  ];
  for (const [marked, expected] of cases) {
    const start = `Invalid EPL at line 1, column ${marked.indexOf('^') + 1}: expected ${expected}`;
    t.equal(refusalOf(marked.replace('^', ''))?.slice(0, start.length), start, marked);
  }
});

t.test('each limit takes what is at it, and refuses what is past it', async (t) => {
  const repeated = (count, piece) => Array.from({ length: count }, (_, index) => piece(index));
  const limits = [
    [16_384, (n) => 'select * from iotEvent'.padEnd(n), /16384 characters/],
    [32, (n) => where(`${'('.repeat(n)}a${')'.repeat(n)}`), /32 levels of nesting/],
    [32, (n) => where(`${'not '.repeat(n)}a`), /32 levels of nesting/],
    [32, (n) => where(`${'-'.repeat(n)}a`), /32 levels of nesting/],
    [500, (n) => where(repeated(n, () => 'a').join('+')), /1000 values and operators/],
    [8, (n) => `select ${repeated(n, (i) => `sum(a${i})`)} from iotEvent#length(2)`, /at most 8/],
    [1024, (n) => where(`a regexp "${'b'.repeat(n)}"`), /1024 characters/],
  ];
  for (const [limit, textOf, message] of limits) {
    t.equal(refusalOf(textOf(limit)), undefined);
    t.match(refusalOf(textOf(limit + 1)), message);
  }
  t.match(refusalOf(where('('.repeat(16_000))), /levels of nesting/);
  t.match(refusalOf(where(`a${'+a'.repeat(8000)}`)), /1000 values/);
  t.match(refusalOf(where('a regexp "(b{100}){100}"')), /too large/);

  const doubling = repeated(60, (i) => `expression f${i + 1} {(v) => f${i}(v) + f${i}(v)}`);
  const text = `expression f0 {(v) => v} ${doubling.join(' ')} select f60(1) from iotEvent`;
  t.match(refusalOf(text), /with the declarations written out/);
});

t.test('a query tells the types and ids that it insists on', async (t) => {
  const insisted = (text) => [compile(text).types, compile(text).ids];
  t.strictSame(insisted(where('a > 1 and "A" = cast(type?, String)')), [['A'], undefined]);
  t.strictSame(insisted(where('id in ("a", "b") or id = "c"')), [undefined, ['a', 'b', 'c']]);
  for (const text of [
    where('type = "A" or a > 1'),
    where('not type = "A"'),
    where('type in ("A", b)'),
    'select * from iotEvent#length(2) where type = "A"',
  ]) {
    t.strictSame(insisted(text), [undefined, undefined], text);
  }
});

t.test('any text gives a query that runs, or an error with a place inside the text', async (t) => {
  const piecesOf = (text) => text.match(/\w+|\s+|[^]/gu);
  const piece = fc.oneof(
    fc.constantFrom('', ...TAKEN.flatMap(piecesOf)),
    fc.constantFrom('', ' ', '\\', '__proto__', 'constructor', '\\u12', '\0'),
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), piece), { minLength: 1, maxLength: 3 });
  const edited = fc.tuple(fc.constantFrom(...TAKEN), edits).map(([text, some]) => {
    const pieces = piecesOf(text);
    for (const [at, count, put] of some) pieces.splice(at % pieces.length, count, put);
    return pieces.join('');
  });
  const texts = fc.oneof({ arbitrary: edited, weight: 4 }, fc.string({ unit: 'binary' }));
  let taken = 0;
  const check = (text, value) => {
    const refusal = refusalOf(text);
    if (refusal === undefined) {
      taken++;
      return typeof compile(text).admits(rowOf({ a: value, CO: value, id: value })) === 'boolean';
    }
    const [, line, column] = /^Invalid EPL at line (\d+), column (\d+): expected /.exec(refusal);
    return column >= 1 && column <= [...text.split(/\r\n?|\n/)[line - 1]].length + 1;
  };
  fc.assert(fc.property(texts, fc.jsonValue({ maxDepth: 1 }), check), { ...SEEDED, numRuns: 4000 });
  t.ok(taken > 100);
});
