import fc from 'fast-check';
import t from 'tap';
import { peerAt } from '#dist/server/coap/transport.js';
import { NameOrder } from '#dist/server/fleet/name-order.js';
import { Registry } from '#dist/server/lwm2m/registry.js';
import { addAccount } from '../enforcer/callers.js';
import { freeTcpPort } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { asSenml, asText, SPOT, startSpot } from '../helpers/homard.js';

const PREVIEW = '/api/packet-preview';

t.test('counts the fleet, and for a caller with patterns only its part', async (t) => {
  const scampi = await startSpot(t, { b: 'UQ' });
  const { api, clock, spot } = scampi;
  await scampi.registered('other', { lt: 1_000_000 });
  const records = [
    { n: '/3/0/9', v: 80 },
    { n: '/3/0/0', vs: 'Acme' },
  ];
  await spot.exchange({ code: '0.02', uriPath: ['dp'], ...asSenml(records) });
  const callback = `proto=http&cburl=127.0.0.1:${await freeTcpPort()}`;
  await clock.advance({ minutes: 2 });
  const { body: request } = await api.get(`${SPOT}/3/0/9?${callback}`);
  await api.delete(`/api/requests/${request.requestId}`);

  const modes = (nosec) => ({ securityModes: { nosec, psk: 0, rpk: 0, x509: 0 } });
  const waiting = (count) => ({ deliveries: { waiting: count, dead: 0 } });
  const points = [
    { date: '2026-03-02T09:15:00.000Z', registered: 0, values: 0 },
    { date: '2026-03-02T09:16:00.000Z', registered: 2, values: 2 },
    { date: '2026-03-02T09:17:00.000Z', registered: 2, values: 0 },
  ];
  const sleeper = { queueMode: 1, asleep: 1, ...waiting(1) };
  const fleetFor = async (headers) => (await api.get('/api/fleet', undefined, headers)).body;
  const fleetOf = async (name) =>
    fleetFor(await addAccount(scampi, name, 'viewer', { endpoints: [name] }));
  t.strictSame(await fleetFor(), {
    registered: 2,
    ...sleeper,
    ...modes(2),
    trends: { stepSeconds: 60, points },
  });
  t.strictSame(await fleetOf('spot-1'), { registered: 1, ...sleeper, ...modes(1), trends: null });
  t.strictSame(await fleetOf('other'), {
    registered: 1,
    queueMode: 0,
    asleep: 0,
    ...modes(1),
    ...waiting(0),
    trends: null,
  });
});

t.test('keeps the trend of six hours', async (t) => {
  const { api, clock } = await startSpot(t);
  await clock.advance({ hours: 7 });
  const { points } = (await api.get('/api/fleet')).body.trends;
  t.strictSame([points.length, points.at(-1).date], [360, '2026-03-02T16:15:00.000Z']);
});

t.test('keeps the order by name through any comings and goings', async (t) => {
  const step = fc.tuple(fc.constantFrom('come', 'come', 'go', 'list'), fc.nat(30).map(String));
  const property = fc.asyncProperty(
    fc.array(step, { maxLength: 200, size: 'max' }),
    async (steps) => {
      const sink = { registered() {}, deregistered() {} };
      const registry = new Registry({ sink, clock: new FakeClock(), awakeSeconds: 1 });
      const order = new NameOrder(registry);
      for (const [action, endpoint] of steps) {
        const present = registry.named(endpoint);
        if (action === 'come')
          await registry.register({ endpoint, peer: peerAt('::1', 1), lifetimeSeconds: 0 });
        if (action === 'go' && present) await registry.deregister(present);
        if (action !== 'list') continue;
        const wanted = registry
          .all()
          .map((one) => one.endpoint)
          .sort()
          .map((name) => registry.named(name).id);
        if (
          order
            .all()
            .map(({ id }) => id)
            .join() !== wanted.join()
        )
          return false;
      }
      return true;
    },
  );
  await t.resolves(fc.assert(property, { seed: 6 }));
});

t.test('previews from the cache the very body that the observer then posts', async (t) => {
  const scampi = await startSpot(t);
  const { api, spot, receiver } = scampi;
  const outputPacket = ['$eID', '$value', '$threshold', 7].map((value) => ({
    field: `f${value}`,
    value,
  }));
  const observer = { ...scampi.toReceiver, threshold: '25', op: '>', outputPacket };
  const body = { endpoint: 'spot-1', path: '/3303/0/5700', observer };
  t.strictSame((await api.post(PREVIEW, body)).body, { source: 'cache', values: 0, packets: [] });

  await api.post(`${SPOT}/3303/0/5700/co`, observer);
  await spot.serve(asText('30.5', { observe: 1 }));
  const posted = await receiver.next();
  t.strictSame((await api.post(PREVIEW, body)).body.packets, [posted.body]);
});

t.test('previews samples, for a caller who may read the device', async (t) => {
  const scampi = await startSpot(t);
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['new-*'] });
  const preview = (more) =>
    scampi.api.post(PREVIEW, { endpoint: 'new-1', path: '3303/0/5700', ...more }, viewer);
  const samples = [20, 30, 40].map((value) => ({ value }));
  const observer = { cbmin: 25, typeShot: 'oneshot' };
  t.strictSame((await preview({ samples, observer })).body, {
    source: 'samples',
    values: 3,
    packets: [{ eid: 'new-1', url: '3303/0/5700', oID: 3303, iID: 0, rID: 5700, value: '30' }],
  });
  t.equal((await preview({ endpoint: 'spot-1' })).status, 403);
  for (const [more, message] of [
    [{ path: '/a' }, /"path" must be one to four ids/],
    [{ path: '/3303', samples }, /sample needs the "path"/],
    [{ samples: [{ value: 'warm' }] }, /must be a number/],
    [{ observer: { threshold: '1,5', op: '>' } }, /"threshold" must be a number/],
  ]) {
    t.match(await preview(more), { status: 400, body: { message } });
  }
});
