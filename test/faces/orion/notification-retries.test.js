import t from 'tap';
import { eventually, freeTcpPort } from '../../helpers/basics.js';
import { startFaces } from '../../helpers/fiware.js';
import { startReceiver } from '../../helpers/receiver.js';
import { redisMissing, startRedis } from '../../helpers/redis.js';
import { answering, newTenant } from './subscribing.js';

const ORION = { SCAMPI_FACES: 'orion' };
const hasFailed = ({ status }) => status === 'failed';
const valuesOf = (calls) => calls.map(({ body }) => body.data[0].a.value);

t.test('subscriptions, counters and waiting notifications outlive a restart', async (t) => {
  const scampi = await startFaces(t, ORION);
  const { subscribe, write, read, once, sent, receiver } = await newTenant(t, scampi);
  const port = await freeTcpPort();
  const httpCustom = { url: `http://127.0.0.1:${port}`, headers: { Authorization: 'Bearer b' } };
  const down = await subscribe({ notification: { httpCustom } });
  const oneshot = await subscribe({ status: 'oneshot' });
  const throttled = await subscribe({ throttling: 60 });
  await write({ a: 1 });
  await write({ a: 2 });
  t.match((await once(down, hasFailed)).notification, {
    timesSent: 2,
    failsCounter: 1,
    lastFailure: '2026-03-02T09:15:00.000Z',
    lastFailureReason: 'ECONNREFUSED',
  });
  const arrived = ({ notification }) => notification.lastSuccess;
  const before = [await once(oneshot, arrived), await once(throttled, arrived)];

  let revived;
  await scampi.restart({}, async () => (revived = await startReceiver(t, { port })));
  t.strictSame([await read(oneshot), await read(throttled)], before);
  await write({ a: 3 });
  t.strictSame(valuesOf(await sent()), [1, 1], 'the oneshot and the throttling still hold');
  t.strictSame(valuesOf(revived.calls), [1, 2, 3]);
  t.ok(revived.calls.every(({ headers }) => headers.authorization === 'Bearer b'));
  const { status, notification } = await read(down);
  t.strictSame(
    [status, notification.timesSent, notification.failsCounter],
    ['active', 3, undefined],
  );
  t.ok(notification.lastFailure);
  t.same(receiver.calls, []);
});

t.test('what waits still goes to its old address, and holds up nothing new', async (t) => {
  const scampi = await startFaces(t, ORION);
  const { api, subscribe, write, read, once, sent, receiver, waiting } = await newTenant(t, scampi);
  const moved = await startReceiver(t);
  receiver.respond = answering(503);
  const [repointed, deleted] = [await subscribe(), await subscribe()];
  await write({ a: 1 });
  await once(repointed, hasFailed);
  await once(deleted, hasFailed);
  await api.delete(`/subscriptions/${deleted}`);
  await api.patch(`/subscriptions/${repointed}`, { notification: { http: { url: moved.url } } });
  t.equal((await read(repointed)).status, 'active');
  await write({ a: 2 });
  t.strictSame(valuesOf([await moved.next()]), [2]);

  await eventually(async () => (await waiting()).length === 2);
  await scampi.api.post('/api/deliveries/retry');
  await eventually(async () => (await waiting()).every(({ attempts }) => attempts === 2));
  t.equal((await read(repointed)).status, 'active', 'a failure of the old address does not count');
  receiver.calls.length = 0;
  receiver.respond = answering(200);
  await scampi.api.post('/api/deliveries/retry');
  t.strictSame(valuesOf(await sent()), [1, 1]);
});

t.test('own calls and their outcomes pass through Redis', { skip: redisMissing }, async (t) => {
  const redis = await startRedis(t);
  const scampi = await startFaces(t, { ...ORION, SCAMPI_REDIS_URL: redis.url });
  const { subscribe, write, once, receiver, service } = await newTenant(t, scampi);
  const headers = { 'X-Api-Key': 'sealed', 'X-Id': '${id}' };
  const httpCustom = { url: receiver.url + '/${a}', method: 'PUT', headers, payload: 'a is ${a}' };
  const id = await subscribe({ notification: { httpCustom } });
  receiver.respond = answering(202);
  await write({ a: 1 });
  t.has(await receiver.next(), {
    method: 'PUT',
    url: '/1',
    headers: { 'x-api-key': 'sealed', 'x-id': 'Room1', 'fiware-service': service },
    body: 'a is 1',
  });
  await once(id, ({ notification }) => notification.lastSuccessCode === 202);
  receiver.respond = answering(400);
  await write({ a: 2 });
  const { notification } = await once(id, hasFailed);
  t.equal(notification.lastFailureReason, 'The receiver answered 400');
});
