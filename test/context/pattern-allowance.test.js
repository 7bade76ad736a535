import t from 'tap';
import { Cause } from '#dist/server/context/cause.js';
import { updateEntities } from '#dist/server/context/operations/update.js';
import { openServices } from './open-services.js';

const { subscribe, subscriptions, broker, commits, kinds } = await openServices(t);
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
