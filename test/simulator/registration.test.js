import { once } from 'node:events';
import coap from 'coap';
import { generate, parse } from 'coap-packet';
import t from 'tap';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { startFleet } from '#dist/server/simulator/fleet.js';
import { eventually, freeUdpPort } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { openSocket, setUp, startPeer, startRegistered } from './peer.js';

t.test('registers as a Smart Spot under a prefix, updates in time and deregisters', async (t) => {
  const { peer, clock, device, register } = await startRegistered(t, { prefix: '/smartspot' });
  t.equal(register.path, '/smartspot/rd');
  t.same(register.query, ['ep=spot-1', 'lwm2m=1.0', 'lt=120', 'b=U']);
  t.match(
    String(register.payload),
    /^<\/>;rt="oma.lwm2m";ct=11543,<\/1\/0>,<\/3\/0>,.*<\/12>,.*<\/3325\/4>/,
  );
  t.same(clock.pending, [90_000]);

  await clock.advance({ seconds: 90 });
  const update = await peer.next();
  t.same(update, {
    method: 'POST',
    path: '/smartspot/rd/a1',
    query: [],
    payload: Buffer.of(),
    port: register.port,
  });

  await device.stop();
  t.match(await peer.next(), { method: 'DELETE', path: '/smartspot/rd/a1' });
  t.same(clock.pending, []);
});

t.test('registers anew when an Update gets 4.04', async (t) => {
  const { peer, device } = await startRegistered(t);
  peer.answer = ({ path }) => (path === '/rd/a1' ? { code: '4.04' } : undefined);
  await device.wake();
  t.same(
    peer.seen.map(({ path }) => path),
    ['/rd', '/rd/a1', '/rd'],
  );
});

t.test('announces a written lifetime and binding, and keeps to them', async (t) => {
  const { peer, clock } = await startRegistered(t);
  t.equal(await peer.write('/1/0/1', '0'), '4.00');
  t.equal(await peer.write('/1/0/1', '40'), '2.04');
  t.same((await peer.next()).query, ['lt=40']);
  await eventually(() => clock.pending[0] === 30_000);
  t.equal(await peer.write('/1/0/7', 'UQ'), '2.04');
  t.same((await peer.next()).query, ['b=UQ']);
});

t.test('updates on its trigger, and registers afresh after a reboot', async (t) => {
  const { peer } = await startRegistered(t);
  t.equal(await peer.code('POST', '/1/0/8'), '2.04');
  t.equal((await peer.next()).path, '/rd/a1');
  t.equal(await peer.code('POST', '/3/0/4'), '2.04');
  t.equal((await peer.next()).path, '/rd');
});

t.test('tries again after each refusal, ever more slowly, and warns once', async (t) => {
  const warnings = [];
  const logger = { debug() {}, warn: (_, message) => warnings.push(message) };
  const { peer, clock, device } = await setUp(t, { logger });
  peer.answer = () => (peer.seen.length < 3 ? { code: '4.03' } : undefined);
  const started = device.start();
  for (const ms of [1000, 2000]) {
    await eventually(() => clock.pending[0] === ms);
    await clock.advance({ ms });
  }
  await started;
  t.same(warnings, ['The server answered Register with 4.03; trying again']);
});

t.test('keeps trying while the server is away, and stops without its answer', async (t) => {
  coap.updateTiming({ ackTimeout: 0.125, ackRandomFactor: 1, maxRetransmit: 1 });
  const [port, clock] = [await freeUdpPort(), new FakeClock()];
  const device = new SimulatedDevice({
    endpoint: 'spot-1',
    serverUrl: `coap://127.0.0.1:${port}`,
    clock,
    intervalSeconds: 0,
  });
  const started = device.start();
  await eventually(() => clock.pending[0] === 1000);
  coap.defaultTiming();
  const peer = await startPeer(port);
  await clock.advance({ seconds: 1 });
  await started;
  t.equal(peer.seen[0].path, '/rd');
  peer.close();
  await t.resolves(device.stop());
});

t.test('a start fails if the device is stopped first', async (t) => {
  const { peer, device } = await setUp(t);
  peer.answer = () => ({ code: '5.03' });
  const failure = t.rejects(device.start(), /stopped before it had registered/);
  await peer.next();
  await device.stop();
  await failure;
});

for (const [version, marks] of [
  ['1.0', ['b=UQ']],
  ['1.1', ['b=U', 'Q']],
]) {
  t.test(`in queue mode, ${version} is deaf and silent until its next Update`, async (t) => {
    const { peer, clock, device, register } = await startRegistered(t, {
      version,
      queueMode: true,
      awakeSeconds: 10,
    });
    t.same(register.query.slice(3), marks);
    await clock.advance({ seconds: 9 });
    const { received } = await peer.observe('/3/0/9');
    await clock.advance({ seconds: 9 });
    t.notOk(device.isAsleep, 'a request keeps it up');
    await clock.advance({ seconds: 1 });
    t.ok(device.isAsleep);

    const socket = await openSocket();
    t.teardown(() => socket.close());
    const ping = (messageId) =>
      new Promise((sent) =>
        socket.send(
          generate({ code: '0.00', confirmable: true, messageId }),
          register.port,
          '127.0.0.1',
          sent,
        ),
      );
    const firstAnswer = once(socket, 'message');
    await ping(1);
    device.set('/3/0/9', 98);
    device.set('/3/0/9', 97);
    await new Promise((polled) => setImmediate(setImmediate, polled));

    await device.wake();
    t.equal((await peer.next()).path, '/rd/a1');
    await ping(2);
    t.match(parse((await firstAnswer)[0]), { reset: true, messageId: 2 });
    t.same(await received(), ['100', '97']);
  });
}

t.test('a fleet counts its names up, with a socket each, and all deregister', async (t) => {
  const peer = await startPeer();
  t.teardown(peer.close);
  const fleet = await startFleet({ count: 120, serverUrl: peer.url, clock: new FakeClock() });
  const names = new Set(peer.seen.map(({ query }) => query[0]));
  t.equal(names.size, 120);
  t.ok(names.has('ep=HOP001122334455') && names.has('ep=HOP0011223344cc'));
  t.equal(new Set(peer.seen.map(({ port }) => port)).size, 120);
  await fleet.stop();
  t.equal(peer.seen.filter(({ method }) => method === 'DELETE').length, 120);
});
