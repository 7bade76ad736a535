import t from 'tap';
import { ContextError } from '#dist/server/context/errors.js';
import { entityTypes } from '#dist/server/context/operations/types.js';
import { given, openBroker, PLACE, SCOPE } from './broker.js';

const idsOf = ({ entities }) => entities.map(({ id }) => id);

/** Has the values of `entities`, and claims their attributes. */
function providerOf(entities, endpoint) {
  const provided = entities
    .map(given)
    .map(({ id, type, attributes }) => ({ key: { ...PLACE, id, type }, attributes }));
  const offered = ({ id }) => provided.find(({ key }) => key.id === id)?.attributes ?? [];
  const provider = {
    sent: [],
    read: async () => provided,
    offered,
    take: async (values) => void provider.sent.push(...values.map(({ value }) => value)),
    claim(key, asked) {
      const names = asked.filter((name) => offered(key).some((one) => one.name === name));
      return names.length > 0 ? [{ names, endpoint, send: provider.take }] : [];
    },
  };
  return provider;
}

t.test('with many entities', async (t) => {
  const { update, query } = await openBroker(t);
  const all = Array.from({ length: 5000 }, (_, at) => ({ id: `e${at}`, n: (at * 37) % 100 }));
  await update('append', all);
  async function visits(options) {
    let count = 0;
    await query({ ...options, where: () => ++count > 0 });
    return count;
  }

  t.test('ends the walk with the page, unless it is to count', async (t) => {
    t.equal(await visits({ limit: 10, offset: 5 }), 15);
    t.equal(await visits({ limit: 10, count: true }), 5000);
  });

  t.test('orders a page as a sort of all would, with ties oldest first', async (t) => {
    const sorted = all.toSorted((a, b) => b.n - a.n).map(({ id }) => id);
    t.strictSame(idsOf(await query({ orderBy: '!n', offset: 40 })), sorted.slice(40, 60));
  });

  t.test('lets other work run during a long walk', async (t) => {
    let hasRun = false;
    setImmediate(() => (hasRun = true));
    const slow = () => !Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1) || hasRun;
    t.equal((await query({ where: slow, limit: 1 })).entities.length, 1);
  });
});

t.test('merges what providers have, and pages through those that only they know', async (t) => {
  const { broker, update, query } = await openBroker(t);
  await update('append', [
    { id: 'a', type: 'T', n: 1 },
    { id: 'b', type: 'T' },
  ]);
  broker.providers.push(
    providerOf([
      { id: 'a', type: 'T', n: 9, lazy: 'first' },
      { id: 'x', type: 'T', n: 2 },
    ]),
    providerOf([
      { id: 'a', type: 'T', lazy: 'second' },
      { id: 'y', type: 'T', n: 3 },
    ]),
  );
  t.strictSame(await query({ limit: 1, count: true }), {
    entities: [{ id: 'a', type: 'T', n: 1, lazy: 'first' }],
    total: 4,
  });
  t.strictSame(idsOf(await query({ offset: 1, limit: 2 })), ['b', 'x']);
  t.strictSame(idsOf(await query({ offset: 3 })), ['y']);
  t.strictSame(idsOf(await query({ expression: { q: 'n>2' } })), ['y']);
  t.strictSame(idsOf(await query({ skipProviders: true })), ['a', 'b']);
  const [{ attributes }] = await entityTypes(broker, SCOPE);
  t.strictSame([...attributes.keys()], ['n', 'lazy']);
});

t.test('with a provider for a device', async (t) => {
  const { broker, update, stored } = await openBroker(t);
  const before = [{ id: 'a', type: 'T', n: 1 }];
  await update('append', before);
  const provider = providerOf([{ id: 'a', type: 'T', reboot: '' }], 'spot-1');
  broker.providers.push(provider);
  const both = { id: 'a', n: 2, reboot: 'now' };

  t.test('does nothing where the caller may not write to the device', async (t) => {
    const refuse = (endpoints) => Promise.reject(new Error(`Not ${endpoints}`));
    await t.rejects(update('update', [both], refuse), /Not spot-1/);
    t.strictSame([provider.sent, await stored()], [[], before]);
  });

  t.test('sends nothing where another part of the batch does not fit', async (t) => {
    await t.rejects(update('update', [both, { id: 'gone', n: 1 }]), { name: 'Unprocessable' });
    t.strictSame([provider.sent, await stored()], [[], before]);
  });

  t.test('stores nothing where the provider fails', async (t) => {
    const { take } = provider;
    provider.take = () => Promise.reject(new ContextError('Unprocessable', 'It is away'));
    await t.rejects(update('update', [both]), /It is away/);
    provider.take = take;
    t.strictSame(await stored(), before);
  });

  t.test('stores its own part, and not the claimed one, by an append too', async (t) => {
    await update('update', [both]);
    await update('append', [{ id: 'a', reboot: 'again' }]);
    t.strictSame(provider.sent, ['now', 'again']);
    t.strictSame(await stored(), [{ id: 'a', type: 'T', n: 2 }]);
  });
});

t.test('forwards an update to a registered provider, but stores an append', async (t) => {
  const { broker, update, stored } = await openBroker(t);
  const provider = providerOf([{ id: 'a', type: 'T', n: 0 }]);
  broker.providers.push(provider);
  await update('update', [{ id: 'a', n: 1 }]);
  t.strictSame(await stored(), []);
  await update('append', [{ id: 'a', type: 'T', n: 2 }]);
  await update('update', [{ id: 'a', n: 3 }]);
  t.strictSame([provider.sent, await stored()], [[1], [{ id: 'a', type: 'T', n: 3 }]]);
});
