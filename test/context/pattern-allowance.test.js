import t from 'tap';
import { Cause } from '#dist/server/context/cause.js';
import { updateEntities } from '#dist/server/context/operations/update.js';
import { openServices } from './open-services.js';

const { subscribe, subscriptions, registrations, write, broker, commits, kinds } =
  await openServices(t);
const large = (n) => ({ entities: [{ idPattern: `[ab]{990}${1000 + n}` }] });

t.test("a tenant's patterns are bounded in sum", async (t) => {
  const made = await Promise.all(Array.from({ length: 50 }, (_, n) => subscribe('full', large(n))));
  await t.rejects(subscribe('full', large(50)), { status: 413, message: /50000 parts/ });
  await t.resolves(subscribe('other', large(50)));
  await t.resolves(subscribe('full', { entities: [{ idPattern: '^Room.*' }] }), 'text is free');
  await t.resolves(subscriptions.update('full', made[0].id, { description: 'the same size' }));
  await subscriptions.remove('full', made[0].id);
  await t.resolves(subscribe('full', large(50)));
});

t.test(
  'a batch takes breaks while patterns run on its ids, and loses no notification',
  async (t) => {
    for (let n = 0; n < 5; n++)
      await subscribe('slow', { entities: [{ idPattern: `a[ab]{${100 + n}}\\d$` }] });
    const ids = Array.from({ length: 100 }, (_, n) => 'a'.repeat(250) + n);
    const entities = ids.map((id) => ({ id, type: 'T', attributes: [] }));
    const update = { place: { service: 'slow', servicePath: '/' }, action: 'append', entities };
    const before = commits.length;
    const written = updateEntities(broker, update, new Cause());
    const atNextTurn = await new Promise((resolve) => setImmediate(() => resolve(commits.length)));
    t.equal(atNextTurn, before);
    await written;
    t.equal(kinds().filter((kind) => kind === 'delivery').length, 5 * 10);
  },
);

const placeIn = (service) => ({ service, servicePath: '/' });
const register = (service, { entities }) => {
  const source = { url: 'http://127.0.0.1:1', isLegacy: false, entities, attributes: [] };
  return registrations.create(placeIn(service), { sources: [source] }, new Cause());
};
function batch(service, length, name = 'a') {
  const attributes = [{ name, type: 'Number', value: 1, metadata: [] }];
  const entities = Array.from({ length }, (_, n) => ({ id: `E${n}`, type: 'T', attributes }));
  const update = { place: placeIn(service), action: 'append', entities };
  return updateEntities(broker, update, new Cause());
}
/** Until the test ends, so much time passes between any two readings. */
function slowDown(t, stepMs) {
  let now = performance.now();
  performance.now = () => (now += stepMs);
  t.teardown(() => delete performance.now);
}

t.test('a batch that matches subscriptions too often is refused whole', async (t) => {
  const settings = { watched: ['a'], throttlingSeconds: 60 };
  await Promise.all(Array.from({ length: 501 }, () => subscribe('busy', settings)));
  const before = commits.length;
  await t.rejects(batch('busy', 1000), { status: 413, message: /500000 times/ });
  t.equal(commits.length, before);
  await t.resolves(batch('busy', 1000, 'unwatched'));
});

t.test('the subscriptions of one write have a time limit, and the loss is told', async (t) => {
  const all = await Promise.all(Array.from({ length: 30 }, () => subscribe('late', {})));
  slowDown(t, 250);
  await write('late', 1);
  t.equal(kinds().filter((kind) => kind === 'delivery').length, 20);
  t.match(subscriptions.countersOf(all.at(-1)), { lastFailureReason: 'may take 5 s' });
});

t.test("the patterns of a tenant's registrations are bounded in sum", async (t) => {
  const made = await Promise.all(Array.from({ length: 50 }, (_, n) => register('rich', large(n))));
  await t.rejects(register('rich', large(50)), { status: 413, message: /50000 parts/ });
  await t.resolves(register('other', large(50)));
  await registrations.remove('rich', made[0].id);
  await t.resolves(register('rich', large(50)));
});

t.test('a comparison with registrations that takes too long is refused', async (t) => {
  await register('far', { entities: [{ idPattern: '^E[0-9]' }] });
  const ids = (length) => Array.from({ length }, (_, n) => ({ id: `E${n}` }));
  const match = (length) =>
    registrations.matching({ service: 'far', servicePaths: ['/'] }, ids(length));
  slowDown(t, 100);
  t.throws(() => match(20), { status: 413, message: /takes too long/ });
  await null;
  t.equal(match(2).length, 1, 'the next request starts afresh');
  await t.resolves(batch('far', 20), 'and so does each entity of a batch');
});
