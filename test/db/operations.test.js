import { START } from '../helpers/clock.js';
import { collect } from '../helpers/store.js';
import { tempFolder } from '../helpers/basics.js';
import { delivery, range, registered, reported } from './changes.js';
import { onBoth, openStore } from './databases.js';

const idsOf = (rows) => rows.map(({ id }) => id);

onBoth('finds deliveries by status, device, tenant and tag, in both orders', async (t) => {
  const store = await openStore(t);
  const { deliveries, outbox } = store;
  const ofTenant = (service, tag) => ({
    kind: 'delivery',
    delivery: { ...delivery('t', '').delivery, endpoint: '', service, call: { tag } },
  });
  await store.commit([ofTenant('city', 'a'), ofTenant('city', 'b'), ofTenant('farm', 'a')]);
  await store.commit(range(1100).map((n) => delivery('x', `${n}`)));
  await outbox.recordRefusal(2, 'Gone');
  const matching = async (filter) => idsOf(await collect(deliveries.matching(filter)));
  t.strictSame(await deliveries.counts(), { waiting: 1102, dead: 1 });
  t.strictSame(await matching({ status: 'dead' }), [2]);
  t.strictSame(await matching({ service: 'city', status: 'waiting' }), [1]);
  t.strictSame(await matching({ tag: 'a', descending: true }), [3, 1]);
  t.strictSame(await matching({ endpoint: '', after: 1 }), [2, 3]);
  t.equal((await matching({ endpoint: 'spot-1' })).join(), range(1104).slice(4).join());
  t.equal(
    (await matching({ descending: true, after: 1000 })).join(),
    range(1000).slice(1).reverse().join(),
  );
});

onBoth('revives only dead deliveries, in their old places, and discards by status', async (t) => {
  const store = await openStore(t);
  const { deliveries, outbox } = store;
  await store.commit([delivery('x', '1'), delivery('x', '2'), delivery('y', '3')]);
  await outbox.recordRefusal(1, 'Gone');
  const announced = [];
  outbox.onAdded((keys) => announced.push(keys));
  await deliveries.revive([1, 3, 99], START + 5);
  t.strictSame(announced, [['x']]);
  t.strictSame(idsOf(await outbox.waiting('x', 9)), [1, 2]);
  const found = await deliveries.find([3, 99, 1]);
  t.has(found, [
    {
      id: 1,
      status: 'waiting',
      createdAt: START,
      queuedAt: START + 5,
      attempts: 1,
      lastError: 'Gone',
    },
    { id: 3, queuedAt: START },
  ]);
  t.equal(found[0].body, undefined);
  t.strictSame(
    [await deliveries.discard([1, 2], 'dead'), await deliveries.discard([1, 2, 99])],
    [0, 2],
  );
});

onBoth('keeps tokens in order, and ends them with their account or on request', async (t) => {
  const { accounts } = await openStore(t);
  const token = (id, account) => ({ id, account, hash: id, createdAt: 1 });
  for (const name of ['a', 'b', 'c']) await accounts.save({ name, role: 'viewer' });
  await accounts.changeTokens([token('z', 'a'), token('y', 'b'), token('x', 'c')], []);
  await accounts.changeTokens([token('w', 'c'), token('v', 'c')], ['x', 'unknown']);
  await accounts.save({ name: 'a', role: 'admin' });
  t.strictSame(idsOf(await accounts.tokens()), ['z', 'y', 'w', 'v']);
  await accounts.save({ name: 'a', role: 'admin' }, { endsTokens: true });
  await accounts.remove('b');
  t.strictSame(await accounts.tokens(), [token('w', 'c'), token('v', 'c')]);
  t.strictSame(
    (await accounts.all()).map(({ name }) => name),
    ['a', 'c'],
  );
});

onBoth('pages the audit log newest first, and keeps its newest 100,000 rows', async (t) => {
  const { audit } = await openStore(t);
  const row = (time) => ({ time, reason: 'r', ...(time % 2 && { account: 'odd' }) });
  await audit.append(range(10).map(row));
  t.strictSame(await audit.find({ account: 'odd', from: 3, to: 7, offset: 1, limit: 1 }), {
    total: 3,
    rows: [row(5)],
  });
  await audit.append(range(99_992).map(() => row(10)));
  t.strictSame(await audit.find({ to: 3, limit: 9 }), { total: 2, rows: [row(3), row(2)] });
});

onBoth('lists the documents of one collection by key, past a chunk', async (t) => {
  const store = await openStore(t);
  const saved = (key, record, collection = 'rules') => ({
    kind: 'document-saved',
    collection,
    key,
    record,
  });
  const keys = range(1100).map(String);
  await store.commit([
    ...keys.map((key) => saved(key, 0)),
    saved('7', { a: null }),
    saved('7', 1, 'other'),
  ]);
  t.equal(
    (await collect(store.documents.all('rules'))).map(({ key }) => key).join(),
    keys.sort().join(),
  );
  t.strictSame(await store.documents.find('rules', '7'), { a: null });
  t.equal(await store.documents.find('other', '8'), undefined);
});

onBoth(
  'knows recent receipts, counts of events and the last address after a restart',
  async (t) => {
    const dataDir = tempFolder();
    const first = await openStore(t, { dataDir });
    const receipt = (messageId) => ({ high: -5, low: 7, messageId });
    for (const n of range(3)) {
      await first.commit([
        reported('a', n, n),
        { kind: 'receipt', receipt: receipt(n), time: START + n * 1000 },
      ]);
    }
    await first.commit([
      registered('a'),
      registered('a', { port: 9 }),
      { kind: 'updated', endpoint: 'a', time: START + 1 },
      { kind: 'deregistered', endpoint: 'a', time: START + 2 },
    ]);
    await first.close();
    const { devices, history } = await openStore(t, { dataDir });
    const found = [...(await devices.receipts(START + 1000, 9))];
    t.strictSame(found.map(({ messageId }) => messageId).sort(), [1, 2]);
    t.strictSame(await devices.lastAddress('a'), {
      address: '127.0.0.1',
      port: 9,
      time: START + 1,
    });
    t.strictSame(await history.countEvents('a', { to: START + 1 }), [
      { event: 'REGISTRATION', count: 2 },
      { event: 'UPDATED', count: 1 },
    ]);
  },
);
