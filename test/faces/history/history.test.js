import fc from 'fast-check';
import t from 'tap';
import { Broker } from '#dist/server/context/broker.js';
import { Cause } from '#dist/server/context/cause.js';
import { Budget } from '#dist/server/context/history/budget.js';
import { ContextHistory } from '#dist/server/context/history/history.js';
import { Repeats } from '#dist/server/context/history/repeats.js';
import { statedTimes } from '#dist/server/context/history/sample-times.js';
import { Page } from '#dist/server/faces/quantumleap/page.js';
import { FakeClock } from '../../helpers/clock.js';
import { collect, openStore } from '../../helpers/store.js';

const place = { service: 'city', servicePath: '/' };
const scope = { service: 'city', servicePaths: ['/#'] };
const key = { ...place, id: 'Spot1', type: 'SmartSpot' };
const attribute = (name, value) => ({ name, type: 'Number', value, metadata: [] });
const spot = (...attributes) => ({ id: key.id, type: key.type, attributes });

/** A history on a real store, whose next commits can be made to fail, and whose reads are counted. */
async function openHistory(t) {
  const store = await openStore(t);
  const probe = { failures: 0, rowsRead: 0 };
  const commit = (changes) =>
    probe.failures-- > 0 ? Promise.reject(new Error('The disk is full')) : store.commit(changes);
  async function* counted(chunks) {
    for await (const chunk of chunks) {
      probe.rowsRead += chunk.length;
      yield chunk;
    }
  }
  const reads = {
    series: (filter) => counted(store.context.series(filter)),
    samples: (series, query) => counted(store.context.samples(series, query)),
  };
  const broker = new Broker({ ...store, commit }, new FakeClock());
  const history = new ContextHistory(reads, broker);
  const values = async (attribute) => {
    const samples = await collect(history.samples({ series: [{ ...key, attribute }] }));
    return samples.map(({ value }) => value);
  };
  return { store, broker, history, probe, values };
}

t.test('counts no failed commit as stored, also for a repeat that waits for it', async (t) => {
  const { history, probe, values } = await openHistory(t);
  const notify = () =>
    history.recorder.notify({
      places: [place],
      entities: [spot(attribute('a', 1))],
      cause: new Cause('c'),
    });
  probe.failures = 1;
  await Promise.all([t.rejects(notify(), /disk is full/), t.rejects(notify(), /repeats/)]);
  await notify();
  await notify();
  t.strictSame(await values('a'), [1]);
});

t.test('tells a listener of writes and notifications, but not of provisioning', async (t) => {
  const { store, broker, history, values } = await openHistory(t);
  const heard = [];
  history.recorder.listen(({ key, attributes, samples }, reaction) => {
    heard.push([key.id, attributes[0].value, samples[0].time, reaction.cause.correlator]);
    const copy = { ...samples[0], name: 'copy' };
    reaction.add({ kind: 'samples', key, samples: [copy] });
  });
  const write = (value, options) => {
    const transaction = broker.begin(new Cause('write'));
    transaction.put(key, [attribute('a', value)], options);
    return transaction.commit().then(() => transaction.time);
  };
  await write(0, { isProvisioning: true });
  t.strictSame(await collect(store.context.series(place)), []);
  const now = await write(1);
  await history.recorder.notify({
    places: [place],
    entities: [spot(attribute('a', 2))],
    cause: new Cause('n'),
  });
  t.strictSame(heard, [
    ['Spot1', 1, now, 'write'],
    ['Spot1', 2, now, 'n'],
  ]);
  t.strictSame(await values('copy'), [1, 2]);
});

t.test('reads as much for lastN at ten times the entities and rows', async (t) => {
  const { store, history, probe } = await openHistory(t);
  async function costWith(count) {
    const samples = ['a', 'b'].flatMap((name) =>
      Array.from({ length: count }, (_, time) => ({ name, type: 'Number', value: time, time })),
    );
    const keys = Array.from({ length: count }, (_, n) => ({ ...key, id: `Spot${n}` }));
    await store.commit(keys.map((key) => ({ kind: 'samples', key, samples })));
    probe.rowsRead = 0;
    for await (const { columns } of history.entities({ scope, ids: ['Spot1'] })) {
      await collect(history.rows(columns, { descending: true, limit: 3 }));
    }
    return probe.rowsRead;
  }
  t.strictSame([await costWith(5), await costWith(50)], [8, 8]);
});

t.test("looks through a write's attributes a few times, however many it has", async (t) => {
  let looks = 0;
  const written = Array.from({ length: 1000 }, (_, n) =>
    Object.defineProperty(attribute('', n), 'name', { get: () => (looks++, `a${n}`) }),
  );
  t.notOk(written.some(statedTimes(written, { timeAttribute: 'when' })));
  t.ok(looks <= 4 * written.length);
});

t.test('forgets the oldest samples under a flood', async (t) => {
  const repeats = new Repeats();
  const sighting = { time: 0, isLost: false };
  for (let n = 0; n <= 100_000; n++) repeats.add(String(n), sighting);
  t.strictSame([repeats.find('49999', 0), repeats.find('50000', 0)], [undefined, sighting]);
});

t.test('cuts the page that a sort of all lines would give', async (t) => {
  const times = fc.array(fc.nat(30), { maxLength: 60 });
  const options = fc.record({
    offset: fc.nat(20),
    limit: fc.integer({ min: 1, max: 20 }),
    descending: fc.boolean(),
  });
  const isAsSorted = (times, { offset, limit, descending }) => {
    const page = new Page({ offset, limit, descending }, new Budget());
    [...times.entries()]
      .reverse()
      .forEach(([rank, time]) => page.add({ rank }, { time, values: [] }));
    const sorted = [...times.keys()].sort((a, b) => (descending ? -1 : 1) * (times[a] - times[b]));
    const expected = sorted.slice(offset, offset + limit);
    return (
      String([...page.lines().keys()].map(({ rank }) => rank).sort()) === String(expected.sort())
    );
  };
  t.doesNotThrow(() => fc.assert(fc.property(times, options, isAsSorted), { seed: 7 }));
});
