import t from 'tap';
import { MAX_OBSERVERS_PER_CLIENT } from '#dist/server/fleet/observers/observer-table.js';
import { MAX_REQUESTS_PER_CLIENT } from '#dist/server/fleet/requests/request-queue.js';
import { AS_ADMIN } from '../helpers/api.js';
import { eventually } from '../helpers/basics.js';
import { asText, SPOT, startSleeper, startSpot } from '../helpers/homard.js';

t.test("shows a request's state and outcome, for a week", async (t) => {
  const { api, spot, receiver, callback, clock } = await startSpot(t);
  const read = async () =>
    `/api/requests/${(await api.get(`${SPOT}/1/0/5?${callback}`)).body.requestId}`;
  const [first, second] = [await read(), await read()];
  const request = await spot.nextRequest();
  t.hasStrict((await api.get(first)).body, {
    status: 'SENT',
    eid: 'spot-1',
    operation: 'read',
    resource: '/1/0/5',
  });
  t.equal((await api.get(second)).body.status, 'QUEUED');
  t.equal((await api.get(`${SPOT}/requests`)).body.length, 2);
  t.match((await api.delete(first)).body, { statusCode: 409, message: /has been sent/ });

  spot.reply(request, asText('1'));
  await spot.serve({ code: '4.04' });
  const outcomes = [(await receiver.next()).body, (await receiver.next()).body];
  t.hasStrict((await api.get(first)).body, { status: 'DONE', outcome: outcomes[0] });
  t.hasStrict((await api.get(second)).body, { status: 'ERROR', outcome: outcomes[1] });
  t.equal((await api.delete(first)).status, 409);
  t.equal((await api.get('/api/requests/other')).status, 404);
  t.equal((await api.delete('/api/requests/other')).status, 404);
  await clock.advance({ hours: 7 * 24 });
  t.equal((await api.get(first)).status, 200);
  await eventually(async () => {
    await clock.advance({ hours: 1 });
    return (await api.get(first)).status === 404;
  });
});

t.test('a timeout ends a request that is under way, and the next goes out', async (t) => {
  const { api, spot, clock, answered } = await startSpot(t);
  const call = api.get(`${SPOT}/1/0/5?timeout=1`);
  await spot.nextRequest();
  await clock.advance({ seconds: 1 });
  t.match((await call).body, { statusCode: 504, message: /time ran out/ });
  t.equal((await answered(api.get(`${SPOT}/3/0/9`), asText('80'))).body.value, 80);
});

t.test('refuses requests and observers past their limits', async (t) => {
  const { api, server, spot, callback, toReceiver } = await startSleeper(t);
  const many = async (count, request) => {
    const calls = Array.from({ length: count }, () =>
      server.http.inject({ ...request, headers: AS_ADMIN }),
    );
    return (await Promise.all(calls)).filter(({ statusCode }) => statusCode === 200).length;
  };
  await api.get(SPOT);
  const read = { url: `${SPOT}/1/0/5?${callback}` };
  t.equal(await many(MAX_REQUESTS_PER_CLIENT + 5, read), MAX_REQUESTS_PER_CLIENT);
  t.match((await api.get(read.url)).body, { statusCode: 429, message: /1000 requests/ });

  await spot.deregister();
  const observer = { method: 'POST', url: `${SPOT}/3/0/9/co`, payload: toReceiver };
  await many(MAX_OBSERVERS_PER_CLIENT, observer);
  const refusal = { statusCode: 429, message: /1000 observers/ };
  t.match((await api.post(observer.url, toReceiver)).body, refusal);
  await spot.register('spot-1', { lwm2m: '1.1' });
  await spot.serve({ code: '4.05' });
  t.match((await api.post(`${SPOT}/composite/observe?paths=/1,/3`)).body, refusal);
});

t.test(
  'sends nothing whose time, or whose client, ran out while the server was down',
  async (t) => {
    for (const [lt, query, reason] of [
      [300, '&timeout=30', /time ran out/],
      [30, '', /lifetime ran out/],
    ]) {
      const { api, spot, clock, receiver, callback, restart, unasked } = await startSpot(t, { lt });
      await api.put(`${SPOT}/1/0/5?${callback}${query}`, { value: 1 });
      await spot.nextRequest();
      await restart({}, () => clock.advance({ seconds: 60 }));
      t.strictSame(await unasked(), []);
      await clock.advance({});
      t.match((await receiver.next()).body, { status: 'ERROR', reason });
    }
  },
);

for (const [event, interrupt, cause] of [
  ['silence', ({ clock }) => clock.advance({ seconds: 94 }), 'did not answer'],
  ['a new Register', ({ registerAgain }) => registerAgain(), 'registration ended'],
  ['a restart', ({ restart }) => restart(), 'server stopped'],
]) {
  t.test(`N05: an Execute that may have run is not sent again after ${event}`, async (t) => {
    const scampi = await startSleeper(t);
    const { api, spot, receiver, callback, write, unasked } = scampi;
    await api.post(`${SPOT}/3/0/4?${callback}`);
    await scampi.restart();
    await spot.update();
    const { id, path } = await spot.nextRequest();
    t.equal(path, '/3/0/4', 'one that was never sent does survive');
    await interrupt(scampi);
    const reason = new RegExp(`${cause}.*may have run`);
    t.match((await receiver.next()).body, { operation: 'execute', status: 'ERROR', reason });

    while ((await unasked()).length > 0)
      t.equal((await spot.nextRequest()).id, id, 'a retransmission');
    await write(1);
    await spot.update();
    t.equal((await spot.nextRequest()).path, '/1/0/5');
  });
}
