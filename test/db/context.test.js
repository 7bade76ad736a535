import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { contextQueries } from '#dist/db/sqlite/context/queries.js';
import { firstScan } from '#dist/db/scans.js';
import { eventually, silentLogger, tempFolder } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { collect } from '../helpers/store.js';
import {
  delivery,
  entityKey,
  entitySaved,
  range,
  reported,
  sampled,
  seriesKey,
} from './changes.js';
import { onBoth, onSqlite, openStore } from './databases.js';
import { countRows, sampleValues, storedValues } from './inspect.js';

const A = seriesKey('a');

onBoth('refuses all of a commit with a change that cannot be stored, and no other', async (t) => {
  const store = await openStore(t);
  const beside = [reported('a', 1, 1), entitySaved('a', 1, 1), sampled(A, 1, 1)];
  const good = store.commit([sampled(A, 2, 2)]);
  const refusals = [
    [sampled(A, NaN, 1), /not a time/],
    [sampled(seriesKey('\ud800'), 1, 1), /not a name/],
    [sampled(seriesKey('x'.repeat(70_000)), 1, 1), /too long/],
    [entitySaved('a', 1, undefined), /Cannot be stored/],
  ].map(([bad, message]) => t.rejects(store.commit([...beside, bad]), { message }));
  await Promise.all([good, ...refusals]);
  t.strictSame(await sampleValues(store, A), [2]);
  t.strictSame(await collect(store.context.entities()), []);
  t.strictSame(await storedValues(store, 'a'), []);
});

onBoth('gives long results in chunks, and none of it as a device', async (t) => {
  const store = await openStore(t);
  const ids = range(1200).map((n) => `e${1000 + n}`);
  const numbers = range(20_100);
  await store.commit([
    ...ids.flatMap((id) => [entitySaved(id, 1, 1), sampled(seriesKey(id), 1, 1)]),
    ...ids.map((attribute) => sampled(seriesKey('wide', { attribute }), 1, 1)),
    ...numbers.map((n) => sampled(A, n >> 8, n)),
  ]);
  const { context } = store;
  const listed = async (chunks, field) => (await collect(chunks)).map((one) => one[field]).join();
  t.equal(await listed(context.entities(), 'id'), ids.join());
  t.equal(await listed(context.series({ service: 'city', attribute: 'level' }), 'id'), `a,${ids}`);
  t.equal(await listed(context.series({ service: 'city', id: 'wide' }), 'attribute'), ids.join());
  t.equal(
    await listed(context.samples(A, { descending: true, offset: 100, limit: 700 }), 'value'),
    numbers.slice(19_300, 20_000).reverse().join(),
  );
  t.equal(await context.countSamples(A, {}), 20_100);
  t.equal(await context.removeSamples([A], { from: 1, to: 10 }), 2560);
  t.equal(await context.countSamples(A, {}), 17_540);
  t.strictSame(await collect(store.devices.all()), []);
});

onSqlite('brings no removed sample back when the journal is folded again', async (t) => {
  const dataDir = tempFolder();
  const first = await openStore(t, { dataDir });
  await first.commit([sampled(A, 1, 'gone'), sampled(A, 2, 'kept')]);
  t.equal(await first.context.removeSamples([A], { to: 1 }), 1);
  await first.commit([sampled(A, 1, 'later')]);
  await first.close();
  t.equal(countRows(dataDir, 'sample_journal'), 2);
  t.strictSame(await sampleValues(await openStore(t, { dataDir }), A), ['later', 'kept']);
});

onBoth('removes from many series together, for good, and from no other', async (t) => {
  const dataDir = tempFolder();
  const first = await openStore(t, { dataDir });
  const keys = range(250).map((n) => seriesKey(`e${n}`));
  await first.commit([A, ...keys].flatMap((key) => range(10).map((n) => sampled(key, n, n))));
  t.equal(await first.context.removeSamples([seriesKey('unknown'), ...keys], { to: 8 }), 2250);
  await first.close();
  const second = await openStore(t, { dataDir });
  const left = await Promise.all(keys.map((key) => sampleValues(second, key)));
  t.strictSame(left.flat(), Array(250).fill(9));
  t.strictSame(await sampleValues(second, A), range(10));
});

onSqlite('leaves an entity as it is when its changes are folded again', async (t) => {
  const [dataDir, clock] = [tempFolder(), new FakeClock()];
  const first = await openStore(t, { dataDir, clock });
  await first.commit([
    entitySaved('a', 1, 1, 'x'),
    { ...entitySaved('a', 2, 2, 'y'), removed: ['x'] },
    entitySaved('a', 3, 3, 'x'),
    entitySaved('a', 4, 4, 'z'),
    entitySaved('b', 1, 1),
    { kind: 'entity-removed', key: entityKey('b') },
  ]);
  const before = await collect(first.context.entities());
  const db = new Sqlite(join(dataDir, 'scampi.db'));
  const row = db.prepare('SELECT * FROM entity_journal').raw().get();
  await clock.advance({ minutes: 5 });
  await eventually(() => countRows(dataDir, 'entity_journal') === 0);
  await first.close();
  // As after a crash between the fold's last slice and its end.
  db.prepare('INSERT INTO entity_journal VALUES (?, ?)').run(row);
  db.exec('UPDATE entity_journal_state SET folded_serial = 0').close();

  const second = await openStore(t, { dataDir });
  t.strictSame(await collect(second.context.entities()), before);
  await eventually(() => countRows(dataDir, 'entity_journal') === 0);
  t.strictSame(await collect(second.context.entities()), before);
});

onSqlite('does not touch the context while only devices are served', async (t) => {
  const [dataDir, clock] = [tempFolder(), new FakeClock()];
  const first = await openStore(t, { dataDir });
  await first.commit([entitySaved('a', 1, 1), sampled(A, 1, 1)]);
  await first.close();
  const second = await openStore(t, { dataDir, clock });
  await second.commit([reported('a', 1, 1)]);
  await clock.advance({ minutes: 5 });
  await eventually(() => countRows(dataDir, 'journal') === 0);
  t.equal(countRows(dataDir, 'entities') + countRows(dataDir, 'samples'), 0);
  await collect(second.context.entities());
  await eventually(() => countRows(dataDir, 'entities') + countRows(dataDir, 'samples') === 2);
});

onSqlite('forgets the keys of a commit that found no room', async (t) => {
  const clock = new FakeClock();
  const store = await openStore(t, { maxDatabasePages: 140, clock });
  const lost = [entitySaved('a', 1, 1), sampled(A, 1, 'x'.repeat(600_000))];
  await t.rejects(store.commit([reported('a', 1, 1), ...lost]), /disk is full/);
  t.match(store.fault(), /disk is full/);
  await clock.advance({ seconds: 1 });
  await eventually(() => store.fault() === undefined);

  await store.commit([entitySaved('b', 2, 2), sampled(seriesKey('b'), 2, 2)]);
  await store.commit([entitySaved('a', 3, 3), sampled(A, 3, 3)]);
  t.strictSame(
    [await sampleValues(store, A), await sampleValues(store, seriesKey('b'))],
    [[3], [2]],
  );
  t.has(await collect(store.context.entities()), [{ id: 'b', modifiedAt: 2 }, { id: 'a' }]);
  t.strictSame(await storedValues(store, 'a'), []);
});

onSqlite('keeps and bounds its journals while a fold finds no room', async (t) => {
  const [dataDir, warnings, clock] = [tempFolder(), [], new FakeClock()];
  const logger = { ...silentLogger, warn: (_fields, message) => warnings.push(message) };
  const options = { dataDir, logger, clock, maxDatabasePages: 400, foldAtChanges: 2 };
  const store = await openStore(t, options);
  // In pages of 4 KB: 150 for the delivery, 150 for the journal, and as many for the samples.
  await store.commit([delivery('x', 'x'.repeat(600_000))]);
  await store.commit(range(2).map((time) => sampled(A, time, 'x'.repeat(300_000))));
  t.match(await eventually(() => warnings[0]), /cannot be folded, and is kept/);

  await store.commit([entitySaved('a', 1, 1), ...range(5).map((n) => sampled(A, 2, n))]);
  await t.rejects(sampleValues(store, A), { name: 'UnavailableError' });
  t.equal((await collect(store.context.entities())).length, 1);
  await t.rejects(store.commit([sampled(A, 9, 9)]), /disk is full/, 'the journal is bounded');
  await clock.advance({ seconds: 1 });
  await store.devices.find('nobody');
  t.match(store.fault(), /disk is full/, 'room for the probe alone is not enough');

  await store.outbox.remove([1]);
  await eventually(() => countRows(dataDir, 'sample_journal') === 0);
  t.strictSame(await sampleValues(store, A, { from: 2 }), range(5));
});

onSqlite('seeks what a query asks for, and sorts nothing', async (t) => {
  const dataDir = tempFolder();
  await openStore(t, { dataDir });
  const db = new Sqlite(join(dataDir, 'scampi.db'), { readonly: true });
  t.teardown(() => db.close());
  let plan;
  function explained(sql) {
    const explain = (...given) => {
      const steps = db.prepare(`EXPLAIN QUERY PLAN ${sql}`).all(...given);
      plan = steps.map(({ detail }) => detail.replace(/^SEARCH .*? \(/, '(')).join('; ');
    };
    const statement = { get: explain, iterate: (...given) => explain(...given) ?? [] };
    return { pluck: () => statement, raw: () => statement };
  }
  const queries = contextQueries(explained);
  const last = ['t', 'i', '/', 'a'];
  for (const [filter, after, expected] of [
    [{ id: 'i' }, undefined, 'entity_id=?'],
    [{ id: 'i' }, last, 'entity_id=? AND (entity_type,service_path,attribute)>(?,?,?)'],
    [{ type: 't' }, last, 'entity_type=? AND (entity_id,service_path,attribute)>(?,?,?)'],
    [{ type: 't', attribute: 'a' }, last, 'entity_type=? AND (entity_id,service_path)>(?,?)'],
    [{}, last, '(entity_type,entity_id,service_path,attribute)>(?,?,?,?)'],
    [{ type: 't', id: 'i', attribute: 'a' }, undefined, 'entity_id=? AND entity_type=?'],
  ]) {
    queries.seriesAfter({ service: 's', ...filter }, after);
    t.equal(plan, `(service=? AND ${expected})`);
  }
  queries.samples(firstScan({ subject: 1, serial: 1 }, { descending: true, limit: 5 }));
  t.equal(plan, '(series=? AND time>? AND (time,serial)<(?,?))');
  queries.countSamples(firstScan({ subject: 1, serial: 1 }, { from: 1, to: 2 }));
  t.equal(plan, '(series=? AND (time,serial)>(?,?) AND time<?)');
});
