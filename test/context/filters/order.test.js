import fc from 'fast-check';
import t from 'tap';
import { compileOrder } from '#dist/server/context/filters/order.js';
import { entity, refusal, SEEDED } from './entities.js';

const ordered = (entities, orderBy, expression = {}) =>
  compileOrder(orderBy, expression)(entities).map(({ id }) => id);
const withValues = (values) => values.map((value, at) => entity(`${at}`, { a: { value } }));

t.test('values go by their JSON type, and then by their own order', async (t) => {
  const rising = [
    null,
    -1,
    9,
    10,
    '10',
    '9',
    'a',
    { a: 9 },
    { a: 10 },
    [9],
    [9, 1],
    [10],
    false,
    true,
  ];
  const ids = rising.map((_, at) => `${at}`);
  t.strictSame(ordered(withValues(rising).reverse(), 'a'), ids);
  t.strictSame(ordered(withValues(rising), '!a'), ids.toReversed());
});

t.test('a spelt number counts as one, a missing value comes first, and ties stay', async (t) => {
  const entities = [
    entity('ten', { a: { type: 'Float', value: '10' } }),
    entity('nine', { a: { value: 9 } }),
    entity('also-nine', { a: { type: 'Float', value: '9.0' } }),
    entity('none'),
  ];
  t.strictSame(ordered(entities, 'a'), ['none', 'nine', 'also-nine', 'ten']);
  t.strictSame(ordered(entities, '!a, type,id'), ['ten', 'also-nine', 'nine', 'none']);
});

t.test('dates and distances order too', async (t) => {
  const place = (value) => ({ at: { type: 'geo:point', value } });
  const entities = [
    entity('far', place('5,5')),
    { ...entity('near', place('1,1')), modifiedAt: 0 },
  ];
  const near = { georel: 'near;minDistance:0', geometry: 'point', coords: '0,0' };
  t.strictSame(ordered(entities, 'geo:distance', near), ['near', 'far']);
  t.strictSame(ordered(entities, '!geo:distance', near), ['far', 'near']);
  t.strictSame(ordered(entities, 'dateModified'), ['near', 'far']);
});

t.test('an order that makes no sense is refused', async (t) => {
  t.throws(() => compileOrder('a,b,!a', {}), refusal('duplicate orderBy token'));
  t.throws(() => compileOrder('a,,b', {}), refusal('length: 0'));
  t.throws(() => compileOrder('geo:distance', {}), refusal('georel=near'));
  t.throws(() => compileOrder([...'abcdefghijk'].join(), {}), refusal('10 fields'));
});

t.test('the order of any values does not depend on how they came', async (t) => {
  const sorted = (values) =>
    JSON.stringify(ordered(withValues(values), 'a').map((id) => values[id]));
  const check = (values) => sorted(values) === sorted(values.toReversed());
  t.doesNotThrow(() => fc.assert(fc.property(fc.array(fc.jsonValue()), check), SEEDED));
});
