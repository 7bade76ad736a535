import { silentLogger, tempFolder } from '../helpers/basics.js';
import { collect } from '../helpers/store.js';
import { delivery, range, registered, registration, reported } from './changes.js';
import { onBoth, openStore } from './databases.js';

/** A store, and a way to close it and open its folder again. */
async function restartable(t) {
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  return { store, restart: () => store.close().then(() => openStore(t, { dataDir })) };
}

const observed = (endpoint, target, token) => ({
  kind: 'observation-saved',
  endpoint,
  observation: { target, token },
});
const saved = (id, more) => ({
  kind: 'request-saved',
  request: { id, endpoint: 'a', createdAt: 1, details: {}, ...more },
});
const bodies = (deliveries) => deliveries.map(({ body }) => body);

onBoth('keeps registrations with their last update and their observations', async (t) => {
  const { store, restart } = await restartable(t);
  await store.commit([
    registered('a'),
    observed('a', '/1', '01'),
    observed('a', '/2', '02'),
    observed('a', '/1', '03'),
    { kind: 'observation-removed', endpoint: 'a', target: '/2' },
    { kind: 'updated', endpoint: 'a', time: 5, registration: registration('a', { port: 9 }) },
    { kind: 'updated', endpoint: 'a', time: 6 },
    registered('again'),
    observed('again', '/1', '04'),
    registered('again', { id: 'second' }),
    registered('gone'),
    { kind: 'deregistered', endpoint: 'gone', time: 7 },
    { kind: 'updated', endpoint: 'gone', time: 8, registration: registration('gone') },
  ]);
  t.strictSame(await collect((await restart()).devices.registered()), [
    {
      registration: registration('a', { port: 9, updatedAt: 6 }),
      observations: [{ target: '/1', token: '03' }],
    },
    { registration: registration('again', { id: 'second' }), observations: [] },
  ]);
});

onBoth('knows the devices that ever registered, and keeps their display names', async (t) => {
  const { store, restart } = await restartable(t);
  await store.commit([registered('b'), registered('a'), reported('stray', 1, 1)]);
  t.equal(await store.devices.setDisplayName('b', '007'), true);
  t.equal(await store.devices.setDisplayName('stray', 'x'), false);
  t.equal(await store.devices.setDisplayName('nobody', 'x'), false);
  await store.commit([registered('b'), { kind: 'deregistered', endpoint: 'b', time: 2 }]);

  const { devices } = await restart();
  const named = { endpoint: 'b', displayName: '007' };
  t.strictSame(await collect(devices.all()), [{ endpoint: 'a' }, named]);
  t.strictSame(await devices.find('b'), named);
  t.equal(await devices.find('stray'), undefined);
});

onBoth('lists a fleet that is larger than a chunk', async (t) => {
  const store = await openStore(t);
  const names = range(2100).map((n) => `spot-${n}`);
  await store.commit(names.map((name) => registered(name)));
  const listed = await collect(store.devices.all());
  t.equal(listed.map(({ endpoint }) => endpoint).join(), names.toSorted().join());
  t.equal((await collect(store.devices.registered())).length, names.length);
});

onBoth('never gives an observer the id of a removed one', async (t) => {
  const { store, restart } = await restartable(t);
  const observer = { endpoint: 'a', target: '/3/0/9', settings: { op: '>' } };
  t.strictSame([await store.observers.add(observer), await store.observers.add(observer)], [1, 2]);
  await store.commit([{ kind: 'observer-removed', id: 2 }]);

  const { observers } = await restart();
  t.equal(await observers.add(observer), 3);
  t.strictSame(await collect(observers.all()), [
    { ...observer, id: 1 },
    { ...observer, id: 3 },
  ]);
});

onBoth('keeps unfinished requests in the order of their first saving', async (t) => {
  const { store, restart } = await restartable(t);
  await store.commit([saved('z'), saved('done'), saved('a')]);
  await store.commit([saved('z', { details: { tries: 1 } }), saved('done', { finishedAt: 9 })]);

  const { requests } = await restart();
  t.strictSame(await collect(requests.unfinished()), [
    saved('z', { details: { tries: 1 } }).request,
    saved('a').request,
  ]);
  t.equal((await requests.find('done')).finishedAt, 9);
});

onBoth('removes every request that finished before a time, and no other', async (t) => {
  const store = await openStore(t);
  await store.commit([saved('open'), ...range(1202).map((n) => saved(`${n}`, { finishedAt: n }))]);
  await store.requests.removeFinishedBefore(1201);
  const found = await Promise.all(['0', '1200', '1201', 'open'].map(store.requests.find));
  t.strictSame(found.map(Boolean), [false, false, true, true]);
});

onBoth('keeps deliveries in order for each destination until they are removed', async (t) => {
  const { store, restart } = await restartable(t);
  await store.commit([delivery('x', '1'), delivery('x', '2'), delivery('y', '3')]);
  t.strictSame(await store.outbox.waitingDestinations(), ['x', 'y']);
  await store.outbox.recordFailure(1, 'Refused');
  await store.outbox.recordFailure(1, 'Timed out');
  await store.outbox.remove([3]);

  const next = await restart();
  t.strictSame(await next.outbox.waitingDestinations(), ['x']);
  t.strictSame(await next.outbox.waiting('x', 1), [
    { ...delivery('x', '1').delivery, id: 1, attempts: 2, lastError: 'Timed out' },
  ]);
  await next.commit([delivery('x', '4')]);
  const ids = (await next.outbox.waiting('x', 9)).map(({ id }) => id);
  t.strictSame(ids, [1, 2, 4]);
});

onBoth('keeps the old deliveries of one destination as dead', async (t) => {
  const store = await openStore(t);
  await store.commit([
    delivery('y', 'other', 0),
    ...range(1201).map((n) => delivery('x', `${n}`, n)),
  ]);
  t.equal(await store.outbox.markDead('x', 1200, 'A day has passed'), 1200);
  t.strictSame(bodies(await store.outbox.waiting('x', 9)), ['1200']);
  t.strictSame(bodies(await store.outbox.waiting('y', 9)), ['other']);
  t.has(await store.outbox.dead(2), [{ body: '0', lastError: 'A day has passed' }, { body: '1' }]);
});

onBoth('announces the destinations of a commit, also past a listener that throws', async (t) => {
  const [errors, announced] = [[], []];
  const logger = { ...silentLogger, error: ({ err }) => errors.push(err.message) };
  const store = await openStore(t, { logger });
  store.outbox.onAdded(() => {
    throw new Error('Broken');
  });
  store.outbox.onAdded((keys) => announced.push(keys));
  await store.commit([reported('a', 1, 1)]);
  await store.commit([delivery('x', '1'), delivery('y', '2'), delivery('x', '3')]);
  t.strictSame(announced, [['x', 'y']]);
  t.strictSame(errors, ['Broken']);
});

onBoth('replaces the account of the same name', async (t) => {
  const { store, restart } = await restartable(t);
  const account = { name: 'admin', passwordHash: 'second', role: 'admin' };
  await store.accounts.save({ ...account, passwordHash: 'first' });
  await store.accounts.save(account);
  t.strictSame(await (await restart()).accounts.all(), [account]);
});
