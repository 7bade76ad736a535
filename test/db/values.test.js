import fc from 'fast-check';
import t from 'tap';
import { collect } from '../helpers/store.js';
import { HUMIDITY, range, reported, TEMPERATURE } from './changes.js';
import { onBoth, openStore } from './databases.js';
import { storedValues } from './inspect.js';

const store = await openStore(t);
const cached = async (endpoint) => (await store.devices.latest(endpoint, TEMPERATURE))[0];

onBoth('gives every kind of value back as it came', async (t) => {
  const samples = [
    ['FLOAT', 17.028683],
    ['FLOAT', 1e18],
    ['FLOAT', -1.7976931348623157e308],
    ['FLOAT', 'NaN'],
    ['INTEGER', '-9223372036854775808'],
    ['INTEGER', { 0: 1, 7: 5 }],
    ['UNSIGNED_INTEGER', 2 ** 53 - 1],
    ['STRING', '007'],
    ['STRING', 'true'],
    ['STRING', ''],
    ['STRING', 'a\0"ñ"\ud800'],
    ['BOOLEAN', false],
    ['OPAQUE', '1e10'],
    ['TIME', '2026-03-02T09:15:00Z'],
    ['OBJLNK', '3303:0'],
    ['CORELNK', '</3/0>'],
  ].map(([type, value], time) => ({ path: [65535, 65535, 65535], type, value, time }));
  await store.commit(samples.map((one) => ({ kind: 'value', endpoint: 'kinds', ...one })));
  t.strictSame(await collect(store.history.values('kinds', samples[0].path, {})), samples);
});

onBoth('gives every number back to its last bit', async (t) => {
  const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
  const decimal = fc.integer().map((number) => number / 1000);
  const numbers = fc
    .sample(fc.oneof(finite, fc.float({ noNaN: true, noDefaultInfinity: true }), decimal), {
      seed: 1,
      numRuns: 20_000,
    })
    .filter((number) => number !== 0);
  await store.commit(numbers.map((number, time) => reported('numbers', time, number)));
  const stored = await storedValues(store, 'numbers');
  t.strictSame(
    numbers.filter((number, index) => stored[index] !== number),
    [],
  );
});

onBoth('caches the newest value, and of one time the last committed', async (t) => {
  await store.commit([reported('late', 20, 1), reported('late', 10, 2)]);
  t.has(await cached('late'), { time: 20, value: 1 });
  await store.commit([reported('late', 20, 3), reported('late', 19, 4)]);
  t.has(await cached('late'), { time: 20, value: 3 });
  t.strictSame(await storedValues(store, 'late'), [2, 4, 1, 3]);
});

onBoth('does not let a timestamp in the future freeze the cache', async (t) => {
  await store.commit([reported('ahead', 9e12, 1, { arrivedAt: 100 })]);
  t.has(await cached('ahead'), { time: 100, value: 1 });
  await store.commit([reported('ahead', 101, 2)]);
  t.has(await cached('ahead'), { time: 101, value: 2 });
  t.strictSame(await storedValues(store, 'ahead', { from: 9e12 }), [1]);
});

onBoth('merges a partial value into the cached instances, but not into history', async (t) => {
  await store.commit([
    reported('many', 1, { 0: 1, 1: 2 }),
    reported('many', 2, { 1: 3 }, { partial: true }),
  ]);
  t.strictSame((await cached('many')).value, { 0: 1, 1: 3 });
  t.strictSame((await storedValues(store, 'many'))[1], { 1: 3 });
  await store.commit([reported('many', 3, { 5: 5 })]);
  t.strictSame((await cached('many')).value, { 5: 5 });
});

onBoth('gives the cached values at or below a path, in order', async (t) => {
  const paths = ['2/65535/65535', '3/0/0', '3/0/65535', '3/1/0', '4/0/0'];
  await store.commit(
    paths.toReversed().map((path) => reported('tree', 1, 1, { path: path.split('/').map(Number) })),
  );
  const below = async (...path) =>
    (await store.devices.latest('tree', path)).map((one) => one.path.join('/'));
  t.strictSame(await below(), paths);
  t.strictSame(await below(3), paths.slice(1, 4));
  t.strictSame(await below(3, 0), paths.slice(1, 3));
  t.strictSame(await below(3, 0, 0), ['3/0/0']);
  t.strictSame(await store.devices.latest('nobody', []), []);
});

onBoth('pages across chunks, also through rows that share a time', async (t) => {
  const all = range(2600);
  await store.commit(all.map((n) => reported('long', n >> 1, n, n % 3 ? {} : { path: HUMIDITY })));
  await store.commit(all.map((n) => reported('crowded', Math.floor(n / 700), n)));
  for (const descending of [false, true]) {
    const page = (rows) => (descending ? rows.toReversed() : rows).slice(5, 1205).join();
    const query = { descending, offset: 5, limit: 1200 };
    t.equal((await storedValues(store, 'crowded', query)).join(), page(all));
    const moments = await collect(store.history.moments('long', [TEMPERATURE, HUMIDITY], query));
    t.equal(moments.map(({ time }) => time).join(), page(range(1300)));
  }
});

onBoth('cuts a result of large values into chunks by their size', async (t) => {
  const large = 'ab'.repeat(300_000);
  await store.commit(range(5).map((n) => reported('large', n, large, { type: 'OPAQUE' })));
  const sizes = [];
  for await (const chunk of store.history.values('large', TEMPERATURE, {}))
    sizes.push(chunk.length);
  t.strictSame(sizes, [2, 2, 1]);
});
