import t from 'tap';
import { asText, CHANGED, onBothQueues, SPOT, startSleeper, startSpot } from '../helpers/homard.js';

const served = async (device) => (await device.serve(CHANGED)).payload.toString();

for (const [spelling, mode] of [
  ['b=UQ', { b: 'UQ' }],
  ['b=U&Q', { lwm2m: '1.1', b: 'U', Q: null }],
]) {
  onBothQueues(
    t,
    `N05: with ${spelling}, writes wait for each waking (int-109)`,
    async (t, env) => {
      const { api, spot, clock, receiver, write, unasked, registerAgain } = await startSleeper(t, {
        env,
        ...mode,
      });
      t.equal((await api.get(SPOT)).body.asleep, true);
      const ids = [await write(1), await write(2)];
      t.strictSame(await unasked(), []);

      const awake = await spot.update();
      const first = await spot.nextRequest();
      t.ok(spot.received.indexOf(awake) < spot.received.indexOf(first), 'after the 2.04');
      t.strictSame([first.payload.toString(), await unasked()], ['1', []]);
      spot.reply(first, CHANGED);
      t.equal((await receiver.next()).body.value, 1);

      await spot.nextRequest();
      await clock.advance({ hours: 2 });
      while ((await unasked()).length > 0) await spot.nextRequest();
      t.equal((await api.get(`/api/requests/${ids[1]}`)).body.status, 'QUEUED');

      await spot.move();
      await registerAgain();
      t.equal(await served(spot), '2');
      t.hasStrict(await receiver.next(), { headers: { 'webhook-id': ids[1] }, body: { value: 2 } });
    },
  );
}

t.test('N05: an answer restarts SCAMPI_AWAKE_SECONDS', async (t) => {
  const env = { SCAMPI_AWAKE_SECONDS: '2' };
  const { api, spot, clock } = await startSpot(t, { env, b: 'UQ' });
  const call = api.get(`${SPOT}/3/0/9`);
  const request = await spot.nextRequest();
  await clock.advance({ ms: 1500 });
  spot.reply(request, asText('80'));
  await call;
  await clock.advance({ ms: 1999 });
  t.equal((await api.get(SPOT)).body.asleep, false);
  await clock.advance({ ms: 1 });
  t.equal((await api.get(SPOT)).body.asleep, true);
});

t.test('N05: requests survive a restart, less the cancelled, and follow a move', async (t) => {
  const { api, spot, receiver, write, restart, unasked } = await startSleeper(t);
  const ids = [await write(1), await write(2), await write(3)];
  await restart();
  t.hasStrict((await api.delete(`/api/requests/${ids[1]}`)).body, { status: 'CANCELLED' });
  t.match((await receiver.next()).body, { status: 'ERROR', reason: /cancelled/ });
  await write(4);
  await restart();
  t.strictSame(await unasked(), []);

  await spot.move();
  await spot.update();
  t.strictSame([await served(spot), await served(spot), await served(spot)], ['1', '3', '4']);
});

t.test('N05: a request fails when its time runs out, by default after a day', async (t) => {
  const { api, spot, clock, receiver, write, unasked } = await startSleeper(t);
  const [lasting, brief] = [await write(1), await write(2, '&timeout=60')];
  const failure = (id) => ({
    headers: { 'webhook-id': id },
    body: { operation: 'write', resource: '/1/0/5', status: 'ERROR', reason: /time ran out/ },
  });
  await clock.advance({ seconds: 60 });
  t.match(await receiver.next(), failure(brief));
  await clock.advance({ hours: 23, minutes: 58 });
  t.equal((await api.get(`/api/requests/${lasting}`)).body.status, 'QUEUED');
  await clock.advance({ minutes: 1 });
  t.match(await receiver.next(), failure(lasting));
  await spot.update();
  t.strictSame(await unasked(), []);
});

t.test('N05: a waiting call gets 202 where the device sleeps, or falls asleep', async (t) => {
  const { api, spot, clock } = await startSleeper(t);
  const { status, headers, body } = await api.get(`${SPOT}/3/0/9`);
  t.strictSame([status, headers.get('location')], [202, `/api/requests/${body.requestId}`]);
  await spot.update();
  await spot.serve(asText('80'));

  const call = api.get(`${SPOT}/1/0/5`);
  await spot.nextRequest();
  await clock.advance({ seconds: 94 });
  t.equal((await call).status, 202);
  t.hasStrict((await api.get(headers.get('location'))).body, {
    status: 'DONE',
    outcome: { value: 80 },
  });
});
