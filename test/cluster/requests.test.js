import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { clusterMissing } from '../helpers/cluster.js';
import { asText, CHANGED } from '../helpers/homard.js';
import { startReceiver } from '../helpers/receiver.js';
import { pskOf } from '../helpers/secure-device.js';
import { openStream } from '../helpers/stream.js';
import { addThird, delivered, eventsOf, holdCommits, roaming, startPair } from './setup.js';

t.test('requests and registrations across nodes', { skip: clusterMissing }, async (t) => {
  const nodes = await startPair(t);
  const [first, second] = nodes;
  const { clock } = nodes;
  const third = await addThird(nodes);

  /** A device, and a way to give it requests with a callback. That gives the request's address. */
  async function setUp(t, name, node, options) {
    const [device, receiver] = await Promise.all([
      roaming(t, name, node, options),
      startReceiver(t),
    ]);
    async function ask({ api }, method, path, query = '') {
      const { body } = await api[method](`${device.url}${path}?cburl=${receiver.url}${query}`);
      return `/api/requests/${body.requestId}`;
    }
    async function outcomes(count) {
      await eventually(() => receiver.calls.length >= count, `${count} outcomes`);
      return delivered(first, receiver);
    }
    return { device, ask, outcomes };
  }
  const statusAt = async ({ api }, request) => (await api.get(request)).body.status;
  const ends = async (name) =>
    (await eventsOf(second, name)).filter((event) => event === 'DEREGISTRATION').length;

  t.test('keep their order, and are shown and cancelled at any node', async (t) => {
    const { device, ask, outcomes } = await setUp(t, 'ordered', second);
    const requests = [];
    for (const [id, node] of [first, third, second, first].entries())
      requests.push(await ask(node, 'get', `/3/0/${id}`));
    const onAir = await device.nextRequest();
    t.strictSame(
      (await third.api.get(`${device.url}/requests`)).body.map(({ status }) => status),
      ['SENT', 'QUEUED', 'QUEUED', 'QUEUED'],
    );
    t.equal((await first.api.delete(requests[0])).status, 409);
    t.has((await first.api.delete(requests[1])).body, { status: 'CANCELLED' });
    device.reply(onAir, asText('a'));
    t.equal((await device.serve(asText('b'))).path, '/3/0/2');
    t.equal((await device.serve(asText('c'))).path, '/3/0/3');
    t.has(await outcomes(4), [{ status: 'ERROR' }, { value: 'a' }, { value: 'b' }, { value: 'c' }]);
    t.equal(await statusAt(third, requests[3]), 'DONE');
  });

  t.test('a caller at a third node gets the answer of a device that moves meanwhile', async (t) => {
    const device = await roaming(t, 'restless', first);
    const call = third.api.get(`${device.url}/3/0/9`);
    await device.nextRequest();
    await device.goTo(second);
    await device.update();
    await device.serve(asText('64'));
    t.has(await call, { status: 200, body: { value: 64 } });
  });

  t.test('a request runs out once, though every node has its time', async (t) => {
    const { device, ask, outcomes } = await setUp(t, 'silent', second);
    await ask(first, 'get', '/3/0/9', '&timeout=1');
    const call = third.api.get(`${device.url}/3/0/0?timeout=1`);
    await eventually(async () => (await first.api.get(`${device.url}/requests`)).body.length === 2);
    await clock.advance({ seconds: 1 });
    t.equal((await call).status, 504);
    const [outcome, ...more] = await outcomes(1);
    t.match(outcome, { reason: /time ran out/ });
    t.strictSame(more, []);
  });

  t.test('a sleeper gets its request where it notifies', async (t) => {
    const device = await roaming(t, 'sleeper', first, { b: 'UQ' });
    await second.api.post(`${device.url}/3/0/9/observe`);
    const observe = await device.serve(asText('80', { observe: 1 }));
    await device.notify(observe, 2, '79');
    await clock.advance({ minutes: 5 });
    const queued = await third.api.get(`${device.url}/3/0/0`);
    t.equal(queued.status, 202);
    await device.goTo(second);
    await device.notify(observe, 3, '78');
    t.equal((await device.serve(asText('Acme'))).path, '/3/0/0');
    await eventually(
      async () => (await statusAt(first, queued.headers.get('location'))) === 'DONE',
    );
    const call = third.api.get(`${device.url}/3/0/1`);
    await device.serve(asText('Spot'));
    t.equal((await call).status, 200, 'the other nodes know that it is awake');

    await clock.advance({ minutes: 5 });
    await device.notify(observe, 4, '77');
    const next = third.api.get(`${device.url}/3/0/1`);
    await device.serve(asText('Spot'));
    t.equal((await next).status, 200, 'also where it wakes at the same node');
  });

  t.test('an Execute is not sent again to a device that has moved', async (t) => {
    const { device, ask, outcomes } = await setUp(t, 'rebooter', first);
    await ask(second, 'post', '/3/0/4');
    await ask(second, 'get', '/3/0/9');
    await device.nextRequest();
    await device.goTo(second);
    await device.update();
    t.equal((await device.serve(asText('50'))).path, '/3/0/9');
    const bodies = await outcomes(2);
    t.equal(bodies.length, 2);
    const { reason } = bodies.find(({ operation }) => operation === 'execute');
    t.match(reason, /may have run/);
    t.notMatch(reason, /server stopped/);
  });

  t.test('a trace ends when its device moves, and the next one follows it', async (t) => {
    const device = await roaming(t, 'traced', first);
    const before = await openStream(t, third, '/api/trace/traced');
    await device.goTo(second);
    await device.update();
    t.match(await before.next(), { $: 'end', reason: /another node/ });
    const after = await openStream(t, third, '/api/trace/traced');
    await device.update();
    t.match(JSON.stringify(await after.take(2)), '2.04');
  });

  t.test('a Deregister at another node ends the registration and its requests', async (t) => {
    const { device, ask, outcomes } = await setUp(t, 'leaver', first);
    await ask(third, 'get', '/3/0/9');
    await device.nextRequest();
    await device.goTo(second);
    t.equal((await device.deregister()).code, '2.02');
    t.match(await outcomes(1), [{ reason: /deregistered/ }]);
    t.equal((await third.api.get(device.url)).status, 404);
    await device.goTo(first);
    t.equal((await device.update()).code, '4.04');
    t.equal(await ends('leaver'), 1);
  });

  t.test('a Register at another node replaces the registration, and keeps the rest', async (t) => {
    const { device, ask, outcomes } = await setUp(t, 'anew', first);
    const oldId = device.id;
    await third.api.post(`${device.url}/3/0/9/observe`);
    const oldObserve = await device.serve(asText('80', { observe: 1 }));
    await ask(third, 'post', '/3/0/4');
    await device.serve(CHANGED);
    await ask(third, 'get', '/3/0/0');
    await device.nextRequest();
    await device.goTo(second);
    t.equal((await device.register('anew', { lt: 1_000_000 })).code, '2.01');
    t.equal((await device.serve(asText('Acme'))).path, '/3/0/0');
    t.has(await device.serve(asText('70', { observe: 1 })), { path: '/3/0/9', observe: 0 });
    t.has(await outcomes(2), [{ operation: 'execute' }, { value: 'Acme' }]);

    await first.api.get(device.url);
    await device.goTo(first);
    t.equal((await device.notify(oldObserve, 2, '1')).type, 'RST');
    device.id = oldId;
    t.equal((await device.update()).code, '4.04');
    t.equal(await ends('anew'), 0);
  });

  t.test('when a node goes', async (t) => {
    const busy = await setUp(t, 'busy', third);
    const short = await setUp(t, 'short', third, { lt: 60 });
    const lost = await setUp(t, 'lost', third);
    const back = await setUp(t, 'back', third);
    await roaming(t, 'revoked', third);
    await busy.ask(first, 'post', '/3/0/4');
    await busy.ask(first, 'get', '/3/0/9');
    await busy.device.nextRequest();
    await third.leave();

    t.test('its Execute ends, and the next request waits for the device', async (t) => {
      t.match(await busy.outcomes(1), [{ reason: /server stopped.*may have run/ }]);
      await busy.device.goTo(second);
      await busy.device.update();
      t.equal((await busy.device.serve(asText('50'))).path, '/3/0/9');
      t.equal((await busy.outcomes(2)).length, 2);
    });

    t.test('the requests of its devices are still cancelled, and run out', async (t) => {
      const cancelled = await lost.ask(first, 'get', '/3/0/0');
      await lost.ask(second, 'get', '/3/0/9', '&timeout=5');
      t.equal((await second.api.delete(cancelled)).status, 200);
      await first.api.get(cancelled);
      await clock.advance({ seconds: 5 });
      const bodies = await lost.outcomes(2);
      t.match(bodies, [{ reason: /cancelled/ }, { reason: /time ran out/ }]);
      t.equal(bodies.length, 2);
    });

    t.test('a cancel fails where the device has just got the request elsewhere', async (t) => {
      const request = await back.ask(first, 'get', '/3/0/9');
      const hold = await holdCommits(nodes, second);
      const cancel = second.api.delete(request);
      await hold.untilOneWaits();
      await back.device.goTo(first);
      await back.device.update();
      const onAir = await back.device.nextRequest();
      await hold.release();
      t.equal((await cancel).status, 503);
      t.equal((await second.api.delete(request)).status, 409);
      back.device.reply(onAir, asText('50'));
      t.has(await back.outcomes(1), { length: 1, 0: { value: 50 } });
    });

    t.test('its devices expire, and are revoked, once', async (t) => {
      await short.ask(second, 'get', '/3/0/9');
      await second.api.put('/api/security/revoked', pskOf('revoked'));
      await eventually(() => ends('revoked'));
      await clock.advance({ seconds: 80 });
      t.match(await short.outcomes(1), [{ reason: /lifetime ran out/ }]);
      await clock.advance({ seconds: 20 });
      t.strictSame([await ends('short'), await ends('revoked')], [1, 1]);
      t.equal((await short.outcomes(1)).length, 1);
    });
  });
});
