import fc from 'fast-check';
import t from 'tap';
import { compileExpression, readExpression } from '#dist/server/context/filters/expression.js';
import { entity, isTaken, refusal, SEEDED } from './entities.js';

const room = entity('Room', {
  n: { value: 23, metadata: { accuracy: { value: 0.5 }, by: { value: { name: 'x' } } } },
  spelt: { type: 'Float', value: '23.0' },
  text: { value: '23' },
  colour: { value: 'light,brown; (new)' },
  tags: { value: ['a', 7, true] },
  brand: { value: { 'a.b': { c: 1 }, name: 'Ford' } },
  seen: { type: 'DateTime', value: '2026-03-02T09:15:00Z' },
  on: { value: false },
  none: { value: null },
  'ns:name': { value: 'urn:a' },
  dateCreated: { type: 'DateTime', value: '2050-01-01' },
});

const statements = (text) => text.trim().split(/\s{2,}/);

t.test('q holds where each of its statements does', async (t) => {
  const holding = `
    n  !gone  none  n==23  n:23  n==1,23  n==23..30  n!=1,2  n!=1..5  n!=x  n>22  n>=23  n<2.4e1
    n<=23  n == 23 ; on  n;  spelt==23  spelt>9  spelt=='23.0'  spelt~=^23  text=='23'  text<'9'
    colour=='light,brown; (new)',x  colour~=br(ow|a)n  colour==a..m  tags==7  tags==z,a  tags==5..9
    tags!=z  tags.0==a  brand.name==Ford  brand.'a.b'.c>0  !brand.colour  on==false  none==null
    seen==2026-03-02T10:15:00+01:00  seen==2026-03-02T10:15:00 01:00  seen:2026-03-02T09:15
    seen>2026-03-02  seen==2026-01-01..2026-12-31  ns:name==urn:a  'ns:name'
    dateCreated==2026-01-01  dateModified>2026-01-15`;
  const failing = `
    gone  !n  gone!=1  n==24  n=='23'  n==24..30  n!=23  n!=20..25  n>23  n<23  n<z  n~=2  n;gone
    text==23  text>9  spelt<abc  colour==light,brown  colour~=^brown  tags!=7  tags>1  tags.length
    brand.constructor  brand==Ford  n.x  on==0  on==null  none==false  seen>2026-03-03  seen>0
    dateCreated>2040-01-01  dateModified.x`;
  for (const q of statements(holding)) t.ok(compileExpression({ q })(room), q);
  for (const q of statements(failing)) t.notOk(compileExpression({ q })(room), q);
});

t.test('mq reaches metadata, into their values, and the dates of an attribute', async (t) => {
  const holding = 'n.accuracy<0.9  n.by.name==x  !n.unit  !gone.unit  n.dateModified==2026-02-01';
  for (const mq of statements(holding)) t.ok(compileExpression({ mq })(room), mq);
  for (const mq of statements('n.accuracy>1  text.accuracy  gone.dateCreated')) {
    t.notOk(compileExpression({ mq })(room), mq);
  }
  t.notOk(compileExpression({ q: 'n', mq: 'n.unit' })(room));
  t.throws(() => compileExpression({ mq: 'n>1' }), refusal(/no metadata/));
});

t.test('a filter that cannot be read is refused with the cause', async (t) => {
  for (const [q, cause] of [
    [';', 'empty q'],
    ['a;;b', 'empty q-item'],
    ['==1', 'empty left-hand-side'],
    ['a>=', 'empty right-hand-side'],
    ['!', 'empty right-hand-side'],
    ['!a==1', 'takes no operator'],
    ['a=1', 'forbidden characters'],
    ['a==b>', 'forbidden characters'],
    ["a~='x'", 'forbidden characters'],
    ['a..b', 'empty name'],
    ['a==1,', 'empty item'],
    ['a>1..2', 'ranges only valid'],
    ['a>1,2', 'lists only valid'],
    ['a==1..x', 'types mixed'],
    ['a==1..2..3', 'two limits'],
    ['a>true', 'has none'],
    ["a=='x", 'non-terminated'],
    ["a=='x'y'", 'quote in forced string'],
    ['a~=(', 'Invalid regex'],
    ['a~=x{600};b~=y{600}', 'too large'],
    ['a;'.repeat(101), '100 statements'],
    [`a==${'1,'.repeat(40_000)}1`, '65536 characters'],
  ]) {
    t.throws(() => compileExpression({ q }), refusal(cause), cause);
  }
});

t.test('an expression has known keys, with texts', async (t) => {
  t.strictSame(readExpression({ q: 'a', mq: 'a.b' }), { q: 'a', mq: 'a.b' });
  t.throws(() => readExpression('a>1'), refusal('not an object'));
  t.throws(() => readExpression({}), refusal('expression is empty'));
  t.throws(() => readExpression({ q: 1 }), refusal('q is not a string'));
  t.throws(() => readExpression({ mq: '' }), refusal('mq is empty'));
  t.throws(() => readExpression({ coords: '1,2' }), refusal('partial geo expression'));
  t.throws(() => readExpression({ jexl: 'a' }), refusal('jexl'));
});

t.test('a slow filter refuses to go on at a stretch, and works again after a break', async (t) => {
  const holds = compileExpression({ q: 'a~=a[ab]{990}\\d' });
  const long = entity('E', { a: { value: 'a'.repeat(10_000) } });
  t.throws(() => Array(10_000).fill(long).filter(holds), refusal('too slow', 413));
  await Promise.resolve();
  t.notOk(holds(long));
});

t.test('any mix of the signs of the language is refused, or is a filter', async (t) => {
  const piece = fc.constantFrom(
    ..."n tags brand 1 2026-01-01 . .. , ; ' ! = == != ~= < : ( *".split(' '),
  );
  let taken = 0;
  const check = (pieces, key) => {
    if (isTaken(() => compileExpression({ [key]: pieces.join('') })(room))) taken++;
  };
  fc.assert(fc.property(fc.array(piece, { maxLength: 6 }), fc.constantFrom('q', 'mq'), check), {
    ...SEEDED,
    numRuns: 3000,
  });
  t.ok(taken > 100);
});

t.test('quotes carry any name and any string', async (t) => {
  const text = fc.string({ minLength: 1 }).filter((one) => !one.includes("'"));
  const check = (key, value, other) => {
    const one = entity('E', { a: { value: { [key]: value } } });
    return (
      compileExpression({ q: `a.'${key}'=='${other}'` })(one) === (value === other) &&
      !compileExpression({ q: `a.'${key}'!='${other}','${value}'` })(one)
    );
  };
  t.doesNotThrow(() => fc.assert(fc.property(text, text, text, check), SEEDED));
});

t.test('numbers compare as numbers, however they are stored', async (t) => {
  const number = fc.double({ noNaN: true, noDefaultInfinity: true });
  const check = (value, from, to, isSpelt) => {
    const one = entity('E', { a: { type: 'Float', value: isSpelt ? String(value) : value } });
    const holds = (q) => compileExpression({ q })(one);
    return (
      holds(`a==${value}`) &&
      holds(`a>${from}`) === value > from &&
      holds(`a==${from}..${to}`) === (from <= value && value <= to)
    );
  };
  t.doesNotThrow(() => fc.assert(fc.property(number, number, number, fc.boolean(), check), SEEDED));
});
