import { statSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, silentLogger, tempFolder } from '../helpers/basics.js';
import { FakeClock, START } from '../helpers/clock.js';
import { startScampi } from '../helpers/scampi.js';
import { collect } from '../helpers/store.js';
import {
  delivery,
  HUMIDITY,
  range,
  registered,
  reported,
  sampled,
  seriesKey,
  TEMPERATURE,
} from './changes.js';
import { onBoth, onSqlite, openStore, rowCount, folded } from './databases.js';
import { sampleValues, storedValues } from './inspect.js';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const event = (endpoint, time) => ({ kind: 'event', endpoint, event: 'DECODE_ERROR', time });

/** A store that has folded the changes, and then got its limits. */
async function openWith(t, keep, changes, dataDir = tempFolder()) {
  const firstClock = new FakeClock();
  const first = await openStore(t, { dataDir, clock: firstClock });
  await first.commit(changes);
  await firstClock.advance({ minutes: 5 });
  await folded(dataDir);
  await first.close();
  const clock = new FakeClock();
  const logged = [];
  const log = (details, message) => logged.push({ message, ...details });
  const logger = { ...silentLogger, info: log, warn: log };
  const store = await openStore(t, { dataDir, clock, logger, keep });
  /** Starts the first sweep, and gives what it has logged. */
  async function swept() {
    await clock.advance({ minutes: 1 });
    return eventually(() => logged.shift());
  }
  return { store, clock, dataDir, logged, swept };
}

onBoth('removes old values and events of every series, and keeps the cache', async (t) => {
  const old = START - 2 * DAY;
  const changes = range(350).flatMap((index) => [
    reported(`d${index}`, old, 1),
    reported(`d${index}`, START, 2),
    reported(`d${index}`, old, 50, { path: HUMIDITY }),
    event(`d${index}`, old),
    event(`d${index}`, START),
  ]);
  const long = range(2500).flatMap((n) => [reported('d7', old - n - 1, 0), event('d7', old - n)]);
  const { store, clock, dataDir, swept } = await openWith(t, { historyDays: 1 }, [
    ...changes,
    ...long,
  ]);

  t.has(await swept(), { values: 3200, events: 2850 });
  t.strictSame([await rowCount(dataDir, 'history'), await rowCount(dataDir, 'events')], [350, 350]);
  t.strictSame(await storedValues(store, 'd7'), [2]);
  t.has(await store.devices.latest('d7', HUMIDITY), [{ value: 50, time: old }]);

  await clock.advance({ hours: 25 });
  await eventually(async () => {
    await clock.advance({ hours: 1 });
    return (await rowCount(dataDir, 'history')) + (await rowCount(dataDir, 'events')) === 0;
  }, 'a later sweep');
});

onBoth('hides old samples at once, and removes them from every series', async (t) => {
  const [old, hidden] = [START - 2 * DAY, START - DAY - 1];
  const changes = range(250).flatMap((n) =>
    [old, hidden, START].map((time) => sampled(seriesKey(`e${n}`), time, time)),
  );
  const long = range(2500).map((n) => sampled(seriesKey('e7'), -n, 0));
  const { store, dataDir, swept } = await openWith(t, { historyDays: 1 }, [...changes, ...long]);
  t.strictSame(await sampleValues(store, seriesKey('e7'), { from: -9 }), [START]);
  t.equal(await store.context.countSamples(seriesKey('e7'), {}), 1);

  t.has(await swept(), { samples: 2750 });
  t.equal(await rowCount(dataDir, 'ngsi_history'), 500);
  t.equal(await store.context.removeSamples([seriesKey('e7')], {}), 1, 'only what showed counts');
  t.equal(await rowCount(dataDir, 'ngsi_history'), 498, 'the hidden one goes too');
});

onSqlite('takes commits between its slices', async (t) => {
  const changes = range(5000).map((index) => reported(`d${index}`, 0, 1));
  const { store, clock, logged } = await openWith(t, { historyDays: 1 }, changes);
  await clock.advance({ minutes: 1 });
  let commits = 0;
  while (logged.length === 0) await store.commit([reported('new', START, commits++)]);
  t.ok(commits >= 10, `${commits} commits, one after another`);
});

onBoth('hides a row at its limit, and takes none from an answer under way', async (t) => {
  const changes = [reported('a', 0, 0), reported('a', START - DAY, 1), event('a', START - DAY)];
  const { store, swept } = await openWith(t, { historyDays: 1 }, changes);
  const answer = store.history.values('a', TEMPERATURE, {});
  t.equal((await collect(answer)).length, 1);
  t.has(await swept(), { values: 1, events: 0 });
  t.equal((await collect(answer)).length, 1);

  for (const query of [{}, { from: 0, descending: true }]) {
    t.strictSame(await storedValues(store, 'a', query), []);
    t.strictSame(await collect(store.history.moments('a', [TEMPERATURE], query)), []);
    t.strictSame(await collect(store.history.events('a', query)), []);
    t.strictSame(await store.history.countEvents('a', query), []);
  }
});

onSqlite('uses the freed pages again', async (t) => {
  const dataDir = tempFolder();
  const sizes = [];
  for (const round of range(4)) {
    const changes = range(10_000).map((n) =>
      reported(`d${n % 20}`, round * DAY + n, 'x'.repeat(99)),
    );
    const { store, swept } = await openWith(t, { historyDays: 1 }, changes, dataDir);
    await swept();
    await store.close();
    sizes.push(statSync(join(dataDir, 'scampi.db')).size);
  }
  t.ok(sizes[3] < sizes[0] * 1.1, String(sizes));
});

onBoth('keeps the newest dead deliveries, and all that wait', async (t) => {
  const changes = range(2600).map((n) => delivery(n % 26 ? 'dead' : 'waiting', `${n}`));
  const { store, swept } = await openWith(t, { maxDeadDeliveries: 2 }, changes);
  await store.outbox.markDead('dead', Infinity, 'Given up');
  t.has(await swept(), { message: 'The oldest dead deliveries were removed', count: 2498 });
  t.strictSame(await store.deliveries.counts(), { waiting: 100, dead: 2 });
  t.has(await store.outbox.dead(9), [{ body: '2598' }, { body: '2599' }]);
});

onSqlite('the server keeps all history unless SCAMPI_HISTORY_DAYS is set', async (t) => {
  const changes = [registered('a'), reported('a', 0, 1), reported('a', START - 29 * DAY, 2)];
  const { store, dataDir } = await openWith(t, {}, changes);
  await store.close();
  const scampi = await startScampi(t, { SCAMPI_DATA_DIR: dataDir });
  const values = async () => (await scampi.api.get('/api/hist/a/temp')).body.values;
  await scampi.clock.advance({ hours: 2 });
  t.strictSame(await values(), [1, 2]);

  await scampi.restart({ SCAMPI_HISTORY_DAYS: '30' });
  t.strictSame(await values(), [2]);
  await scampi.clock.advance({ minutes: 1 });
  await eventually(async () => (await rowCount(dataDir, 'history')) === 1);
});
