import t from 'tap';
import { Pacer } from '#dist/server/fleet/pacer.js';
import { MAX_OPEN_BYTES, RequestQueue } from '#dist/server/fleet/requests/request-queue.js';
import { PACE } from '#dist/server/fleet/scheduler.js';
import { FakeClock } from '../helpers/clock.js';
import { SENSOR, text, unasked } from '../helpers/device-side.js';
import { startScampi } from '../helpers/scampi.js';
import { openStore } from '../helpers/store.js';
import { times } from './run.js';

t.test("Observes that meet silence are paced, and hold up no user's request", async (t) => {
  const scampi = await startScampi(t);
  const gateway = await scampi.device();
  const observeCount = async () =>
    (await unasked(gateway)).filter((one) => one.observe === 0).length;
  const count = PACE.maxRecent + 20;
  for (let first = 0; first < count; first += 20) {
    await Promise.all(times(20, (n) => gateway.register(`silent-${first + n}`, { links: SENSOR })));
  }
  t.equal(await observeCount(), PACE.maxRecent);

  const device = await scampi.registered('spot', { links: SENSOR });
  const reading = scampi.api.get('/api/rest/spot/3/0/9');
  t.equal((await device.serve(text('80'))).path, '/3/0/9');
  t.has((await reading).body, { value: 80 });

  await scampi.clock.advance({ ms: PACE.recentMs });
  t.equal(await observeCount(), count);
  t.equal((await device.nextRequest()).observe, 0);
});

t.test('past the limit of steps under way, only an end lets the next in, in order', async (t) => {
  const clock = new FakeClock();
  const ends = new Map();
  function begin(name) {
    const end = pacer.begin(name);
    if (end) ends.set(name, end);
  }
  const pacer = new Pacer({ maxRecent: 2, recentMs: 1000, maxUnderWay: 3 }, clock, begin);
  const begun = () => [...ends.keys()].join('');
  [...'abcdde'].forEach(begin);
  t.equal(begun(), 'ab');
  await clock.advance({ seconds: 60 });
  t.equal(begun(), 'abc');
  ends.get('b')();
  t.equal(begun(), 'abcd');
  ends.get('a')();
  begin('f');
  t.equal(begun(), 'abcde');
  ends.get('e')();
  t.equal(begun(), 'abcdef', 'also after the line was empty');
});

t.test('refuses requests while the open ones fill their memory', async (t) => {
  const queue = new RequestQueue(await openStore(t), new FakeClock(), new AbortController().signal);
  const recordOf = (id, length) => {
    const task = { kind: 'execute', path: [3, 0, 4], arguments: 'x'.repeat(length) };
    return { id: `${id}`, endpoint: 'spot', createdAt: 0, details: { expiresAt: 2 ** 50, task } };
  };
  const [first] = times(16, (id) => queue.restore(recordOf(id, MAX_OPEN_BYTES / 16)));
  await t.rejects(queue.add(recordOf('a', 1), 1), { name: 'LimitError', message: /memory/ });
  await t.resolves(queue.add(recordOf('b', 1), 1000), 'a larger fleet has more');
  await queue.end(first, { ok: false, cause: 'cancelled', reason: 'It was cancelled' });
  await t.resolves(queue.add(recordOf('c', 1), 1), 'an outcome makes room');
});
