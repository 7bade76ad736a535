import t from 'tap';
import { Cause } from '#dist/server/context/cause.js';
import { openServices } from './open-services.js';

const count = (items, wanted) => items.filter((item) => item === wanted).length;

t.test('a oneshot ends in the commit of its write, and not where that fails', async (t) => {
  const context = await openServices(t);
  const { subscriptions, subscribe, write, kinds } = context;
  const { id } = await subscribe('s', { status: 'oneshot', throttlingSeconds: 60 });
  const state = () => {
    const one = subscriptions.get('s', id);
    return [one.status, subscriptions.countersOf(one).timesSent];
  };
  context.isFull = true;
  await t.rejects(write('s', 1));
  t.strictSame(state(), ['oneshot', 0]);
  context.isFull = false;
  await write('s', 1);
  t.has(new Set(kinds()), new Set(['entity-saved', 'delivery', 'document-saved']));
  t.strictSame(state(), ['inactive', 1]);
});

t.test('memory agrees with the store after changes that fail', async (t) => {
  const context = await openServices(t);
  const { subscriptions, subscribe, write, kinds } = context;
  const { id } = await subscribe('s', {});
  const stored = subscriptions.update('s', id, { description: 'stored' });
  context.isFull = true;
  const failed = await Promise.allSettled([
    subscriptions.update('s', id, { status: 'inactive' }),
    subscriptions.remove('s', id),
    subscribe('s', {}),
  ]);
  t.ok(failed.every(({ status }) => status === 'rejected'));
  context.isFull = false;
  t.strictSame(subscriptions.list('s'), [await stored]);
  await write('s', 1);
  t.equal(count(kinds(), 'delivery'), 1);
});

t.test('a change does not store what a failed one beside it held', async (t) => {
  const context = await openServices(t);
  const { subscriptions, availability, subscribe, real } = context;
  const { id } = await subscribe('s', {});
  const interest = { entities: [{ id: 'a' }], attributes: [], expiresAt: 1 };
  const scope = { service: 's', servicePaths: ['/'] };
  const watcher = await availability.create(scope, { ...interest, url: 'http://127.0.0.1:1' });
  context.isFull = true;
  const failed = [
    subscriptions.update('s', id, { status: 'inactive' }),
    availability.update('s', watcher.id, { attributes: ['refused'] }),
  ];
  context.isFull = false;
  const results = await Promise.allSettled([
    ...failed,
    subscriptions.update('s', id.toUpperCase(), { description: 'kept' }),
    subscriptions.update('s', id, ({ description }) => ({ description: `${description} twice` })),
    availability.update('s', watcher.id, { expiresAt: 2 }),
  ]);
  t.strictSame(
    results.map(({ reason }) => !!reason),
    [true, true, false, false, false],
  );
  t.strictSame(results[4].value.attributes, []);
  for (const one of [context, await openServices(t, real)]) {
    t.has(one.subscriptions.get('s', id), { status: 'active', description: 'kept twice' });
  }
});

t.test('counters are stored every few seconds, not with each notification', async (t) => {
  const context = await openServices(t);
  const { subscribe, write, commits, clock, real } = context;
  const one = await subscribe('s', {});
  commits.length = 0;
  for (const value of [1, 2, 3]) await write('s', value);
  const kinds = commits.flat().map(({ kind }) => kind);
  t.strictSame([count(kinds, 'delivery'), count(kinds, 'document-saved')], [3, 0]);
  for (context.isFull of [true, false]) await clock.advance({ seconds: 5 });
  await write('s', 4);
  const afterCrash = await openServices(t, real);
  t.equal(afterCrash.subscriptions.countersOf(one).timesSent, 3);
});

t.test('the notifications of one write are bounded, and the loss is told', async (t) => {
  const context = await openServices(t);
  const { subscriptions, subscribe, write, kinds } = context;
  const all = await Promise.all(Array.from({ length: 10 }, () => subscribe('s', {})));
  context.isFull = true;
  await t.rejects(write('s', 'x'.repeat(8 * 2 ** 20)));
  t.equal(count(kinds(), 'delivery'), 8);
  t.match(subscriptions.countersOf(all.at(-1)), { lastFailureReason: '64 MiB' });
});

t.test('a tenant may watch only so many pairs', async (t) => {
  const { subscriptions, subscribe } = await openServices(t);
  const watched = Array.from({ length: 100 }, (_, at) => `n${at}`);
  const large = { entities: watched.map((id) => ({ id })), watched, status: 'inactive' };
  const [{ id }] = await Promise.all(Array.from({ length: 20 }, () => subscribe('s', large)));
  await t.rejects(subscribe('s', {}), { status: 413, message: 'a tenant 200000' });
  await t.resolves(subscribe('other', {}));
  await subscriptions.remove('s', id);
  await t.resolves(subscribe('s', large));
});

t.test('a registration is replaced by its id, in one commit with what a hook adds', async (t) => {
  const { registrations, commits } = await openServices(t);
  const added = { kind: 'document-removed', collection: 'c', key: 'k' };
  registrations.onSave(() => [added]);
  const source = (id, name) => ({
    ...{ url: 'http://127.0.0.1:1', isLegacy: true },
    entities: [{ id, type: 'Room' }],
    attributes: [{ name, type: 'Float' }],
  });
  const found = (selector, names) =>
    registrations
      .matching({ service: 's', servicePaths: ['/#'] }, [selector], names)
      .map(({ entities, attributes }) => `${entities[0].id} ${attributes[0].name}`);
  const place = { service: 's', servicePath: '/a' };
  const sources = [source('Room1', 'a'), source('Room2', 'b')];
  const { id } = await registrations.create(place, { sources }, new Cause());
  t.match(commits.at(-1), [{ kind: 'document-saved' }, added]);
  t.strictSame(found({ idPattern: 'Room' }), ['Room1 a', 'Room2 b']);
  t.strictSame(found({ idPattern: '.*', type: 'Room' }, ['b', 'c']), ['Room2 b']);
  t.strictSame(found({ id: 'Room1', type: 'Hall' }), []);
  await registrations.replace('s', id, { sources: [source('Room3', 'c')] }, new Cause());
  t.strictSame([found({ id: 'Room1' }), found({ id: 'Room3' })], [[], ['Room3 c']]);
});
