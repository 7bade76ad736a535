import t from 'tap';
import { ContextHistory } from '#dist/server/context/history/history.js';
import { pointsOf } from '#dist/server/faces/quantumleap/grafana/points.js';
import { parseStatement } from '#dist/server/faces/quantumleap/sql/parser.js';
import { planOf } from '#dist/server/faces/quantumleap/sql/plan.js';
import { run } from '#dist/server/faces/quantumleap/sql/run.js';
import { Tables } from '#dist/server/faces/quantumleap/sql/tables.js';
import { openStore } from '../../helpers/store.js';

const TIMES = 5500;
const scope = { service: 'city', servicePaths: ['/#'] };

// Ten entities with two attributes, and one with long texts.
const store = await openStore(t);
const write = (type, id, servicePath, samples) =>
  store.commit([{ kind: 'samples', key: { service: 'city', servicePath, type, id }, samples }]);
const series = (name, length, valueAt) =>
  Array.from({ length }, (_, time) => ({ name, type: 'Any', time, value: valueAt(time) }));
for (let n = 0; n < 10; n++) {
  const samples = ['a', 'b'].flatMap((name) => series(name, TIMES, (time) => 10 * time + n));
  await write('Spot', `s${n}`, `/p${n % 2}`, samples);
}
for (const id of 'abcd')
  await write(
    'Log',
    id,
    '/',
    series('line', 100, (time) => id + time + 'x'.repeat(100_000)),
  );

const read = { samples: 0, series: new Set() };
async function* samples(key, query) {
  read.series.add(`${key.id}.${key.attribute}`);
  for await (const chunk of store.context.samples(key, query)) {
    read.samples += chunk.length;
    yield chunk;
  }
}
const watched = { series: (filter) => store.context.series(filter), samples };
const history = new ContextHistory(watched, { react() {}, watchers: [] });
const tables = await new Tables(history).of('city');

function select(text, pause = async () => {}) {
  Object.assign(read, { samples: 0, series: new Set() });
  const statement = parseStatement(text);
  return run(planOf(statement, tables.get(statement.table.name)), { history, scope, pause });
}

t.test('reads only the entities, paths, times and attributes that count', async (t) => {
  await select("SELECT * FROM etspot WHERE id = 's3' AND time_index > 10 AND time_index <= 15");
  t.strictSame([read.samples, [...read.series]], [10, ['s3.a', 's3.b']]);
  await select("SELECT avg(a) FROM etspot WHERE fiware_servicepath = '/p1' AND time_index = 7");
  t.strictSame([...read.series], ['s1.a', 's3.a', 's5.a', 's7.a', 's9.a']);
  await select('SELECT * FROM etspot LIMIT 3');
  t.equal(read.samples, 6);
  const newest = await select('SELECT time_index FROM etspot ORDER BY time_index DESC LIMIT 3');
  t.strictSame(newest.flat(), [TIMES - 1, TIMES - 1, TIMES - 1]);
  t.ok(read.samples <= 60);
});

t.test('gives pages that fit together, of 10,000 rows at most', async (t) => {
  t.equal((await select('SELECT a FROM etspot')).length, 10_000);
  const beyond = await select('SELECT a FROM etspot LIMIT 2 OFFSET 5499');
  t.strictSame(beyond.flat(), [54_990, 1]);
  const page = (offset) =>
    select(`SELECT a FROM etspot ORDER BY time_index DESC OFFSET ${offset} LIMIT 4`);
  const values = [await page(0), await page(4), await page(8)].flat(2);
  t.equal(new Set(values).size, 12);
});

t.test('pauses all through a sort, and ends where the caller has gone', async (t) => {
  let [longest, readBefore] = [0, 0];
  const rows = await select('SELECT a FROM etspot ORDER BY b DESC LIMIT 2', async () => {
    longest = Math.max(longest, read.samples - readBefore);
    readBefore = read.samples;
  });
  t.strictSame(rows.flat(), [54_999, 54_998]);
  t.ok(longest <= 2000 && readBefore === 20 * TIMES);
  await t.rejects(
    select('SELECT count(*) FROM etspot', () => Promise.reject(new Error('Gone'))),
    /Gone/,
  );
  t.ok(read.samples <= 2000);
});

t.test('holds no more than the page needs, and refuses what would be too much', async (t) => {
  const [[last]] = await select('SELECT line FROM etlog ORDER BY line DESC LIMIT 1');
  t.equal(last.slice(0, 3), 'd9x');
  for (const rest of ['', 'ORDER BY line', 'GROUP BY line LIMIT 1']) {
    await t.rejects(select(`SELECT line FROM etlog ${rest}`), /more than 32 MB/);
  }
  const points = (type) =>
    pointsOf(history, { selection: { scope, types: [type] } }, async () => {});
  await t.rejects(points('Log'), /more than 32 MB/);
  await t.rejects(points('Spot'), /more than 100000 points/);
});

t.test('reads the entities of a large type several at once, and in their order', async (t) => {
  const ids = Array.from({ length: 300 }, (_, n) => `m${100 + n}`);
  const one = (id) => series('a', 1, () => id);
  await Promise.all(ids.map((id) => write('Many', id, '/', one(id))));
  let [open, mostOpen] = [0, 0];
  async function* samples(key, query) {
    mostOpen = Math.max(mostOpen, ++open);
    yield* store.context.samples(key, query);
    open--;
  }
  const history = new ContextHistory({ ...watched, samples }, { react() {}, watchers: [] });
  const pause = async () => {};
  const table = (await new Tables(history).of('city')).get('etmany');
  const plan = planOf(parseStatement('SELECT a FROM etmany'), table);
  t.strictSame([(await run(plan, { history, scope, pause })).flat(), mostOpen], [ids, 32]);
  mostOpen = 0;
  const points = await pointsOf(history, { selection: { scope, types: ['Many'] } }, pause);
  t.strictSame([points.map(({ value }) => value), mostOpen], [ids, 32]);
});
