import t from 'tap';
import { Expiry } from '#dist/server/context/operations/expiry.js';
import { Cause } from '#dist/server/context/cause.js';
import { openBroker, PLACE } from './broker.js';

t.test('takes back a creation, a change and a removal whose commit fails', async (t) => {
  const { disk, update, query, stored } = await openBroker(t);
  const kept = [
    { id: 'a', type: 'T', n: 1 },
    { id: 'b', type: 'T', n: 2 },
  ];
  await update('append', kept);
  for (const [action, entity] of [
    ['append', { id: 'c' }],
    ['append', { id: 'a', n: 5, m: 6 }],
    ['delete', { id: 'a' }],
  ]) {
    disk.failures = 1;
    await t.rejects(update(action, [entity]), /disk is full/);
    t.strictSame((await query()).entities, kept);
  }
  t.strictSame(await stored(), kept);
});

t.test('keeps a later write when an earlier one that was under way fails', async (t) => {
  const { disk, update, query, stored } = await openBroker(t);
  await update('append', [{ id: 'a', n: 1 }]);
  disk.failures = 1;
  await Promise.allSettled([
    update('append', [{ id: 'a', n: 2 }]),
    update('append', [{ id: 'a', m: 3 }]),
  ]);
  const expected = [{ id: 'a', type: 'Thing', n: 1, m: 3 }];
  t.strictSame([(await query()).entities, await stored()], [expected, expected]);
});

t.test('keeps an entity in its place when its removal and its new making both fail', async (t) => {
  const { disk, update, query, stored } = await openBroker(t);
  await update('append', [{ id: 'a' }, { id: 'b' }]);
  disk.failures = 2;
  await Promise.allSettled([update('delete', [{ id: 'a' }]), update('append', [{ id: 'a' }])]);
  t.strictSame((await query()).entities, await stored());
});

t.test('tries again to remove an expired entity', async (t) => {
  const { broker, clock, disk, query } = await openBroker(t);
  const expiry = new Expiry(broker, clock);
  t.teardown(() => expiry.stop());
  const value = new Date(clock.now() + 1000).toISOString();
  const transaction = broker.begin(new Cause());
  const attribute = { name: 'dateExpires', type: 'DateTime', value, metadata: [] };
  transaction.put({ ...PLACE, id: 'a', type: 'T' }, [attribute]);
  await transaction.commit();

  disk.failures = 1;
  await clock.advance({ seconds: 2 });
  t.equal((await query()).entities.length, 1);
  await clock.advance({ seconds: 5 });
  t.strictSame((await query()).entities, []);
});
