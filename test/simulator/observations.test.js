import { once } from 'node:events';
import { generate, parse } from 'coap-packet';
import t from 'tap';
import { FORMAT, openSocket, senml, startRegistered, valuesOf } from './peer.js';

const TEMPERATURE = '/3303/0/5700';

/** Observes the temperature, from 20 degrees on, after these Write-Attributes. */
async function observing(t, ...attributeWrites) {
  const parts = await startRegistered(t, { lifetimeSeconds: 9999 });
  const set = (...values) => values.forEach((value) => parts.device.set(TEMPERATURE, value));
  set(20);
  for (const target of attributeWrites) t.equal(await parts.peer.code('PUT', target), '2.04');
  const { received } = await parts.peer.observe(TEMPERATURE);
  return { ...parts, set, received: async () => (await received()).map(Number) };
}

/** Observes by hand, to see the messages themselves. */
async function observingRaw(t, path) {
  const parts = await startRegistered(t);
  const socket = await openSocket();
  t.teardown(() => socket.close());
  const send = (packet) => socket.send(generate(packet), parts.register.port, '127.0.0.1');
  const next = async () => parse((await once(socket, 'message'))[0]);
  let messageId = 0;
  const get = (extra, token = 'ab') => {
    const segments = path
      .split('/')
      .slice(1)
      .map((id) => ({ name: 'Uri-Path', value: Buffer.from(id) }));
    const options = Object.entries(extra).map(([name, value]) => ({
      name,
      value: Buffer.of(value),
    }));
    send({
      code: 'GET',
      confirmable: true,
      messageId: ++messageId,
      token: Buffer.from(token),
      options: [...segments, ...options],
    });
    return next();
  };
  await get({ Observe: 0 });
  return { ...parts, send, next, get };
}

const option = (packet, wanted) => packet.options.find(({ name }) => name === wanted)?.value;

t.test('notifies of each change, and of nothing else', async (t) => {
  const { set, received } = await observing(t);
  set(21, 21, 22.5);
  t.same(await received(), [20, 21, 22.5]);
});

t.test('keeps to pmin and pmax, of which the most specific hold', async (t) => {
  const { set, received, clock } = await observing(t, '/3303?pmin=1&pmax=60', '/3303/0?pmin=10');
  set(21, 22);
  await clock.advance({ seconds: 9 });
  t.same(await received(), [20]);
  await clock.advance({ seconds: 60 });
  t.same(await received(), [20, 22]);
  await clock.advance({ seconds: 1 });
  t.same(await received(), [20, 22, 22]);
});

t.test('notifies of crossing gt or lt, either way', async (t) => {
  const { set, received } = await observing(t, `${TEMPERATURE}?gt=25&lt=10`);
  set(24, 26, 27, 24, 9, 8, 11);
  t.same(await received(), [20, 26, 24, 9, 11]);
});

t.test('notifies of a step from the last notified value, until st is unset', async (t) => {
  const { peer, set, received } = await observing(t, '/3303?st=0.2');
  set(20.1, 20.2, 20.3, 20.4);
  await peer.ask('PUT', '/3303?st');
  set(20.5);
  t.same(await received(), [20, 20.2, 20.4, 20.5]);
});

t.test('refuses attributes that make no sense', async (t) => {
  const { peer } = await startRegistered(t);
  for (const query of ['pmin=-1', 'pmin=5&pmax=2', 'gt=1&lt=2', 'st=', 'colour=1']) {
    t.equal(await peer.code('PUT', `${TEMPERATURE}?${query}`), '4.00', query);
  }
  t.equal(await peer.code('PUT', '/3/0/0?gt=1'), '4.00');
});

for (const [name, cancel] of Object.entries({
  'a Reset': ({ send }, { messageId }) => send({ code: '0.00', reset: true, messageId }),
  'Observe 1': ({ get }) => get({ Observe: 1 }),
  'a reboot': ({ peer }) => peer.ask('POST', '/3/0/4'),
})) {
  t.test(`notifications are confirmable, and end with ${name}`, async (t) => {
    const raw = await observingRaw(t, '/3/0/9');
    raw.device.set('/3/0/9', 50);
    const notification = await raw.next();
    t.match(notification, { confirmable: true, code: '2.05', payload: /^50$/ });
    await cancel(raw, notification);
    await raw.get({}, 'other');
    raw.device.set('/3/0/9', 49);
    t.equal(String((await raw.get({}, 'other')).token), 'other');
  });
}

t.test('ends an observation with 4.04 when its instance is deleted', async (t) => {
  const { peer, next } = await observingRaw(t, TEMPERATURE);
  const [last] = await Promise.all([next(), peer.ask('DELETE', '/3303/0')]);
  t.equal(last.code, '4.04');
  t.equal(option(last, 'Observe'), undefined);
});

t.test('notifies with the first block of a long value, and holds the rest', async (t) => {
  const { device, next, get } = await observingRaw(t, '/10000/0/0');
  device.set('/10000/0/0', `${'a'.repeat(1024)}rest`);
  const first = await next();
  t.same([first.payload.length, option(first, 'Block2')], [1024, Buffer.of(0x0e)]);
  t.equal(String((await get({ Block2: 0x16 }, 'other')).payload), 'rest');
});

t.test('observes several paths at once, and drifting values', async (t) => {
  const { peer, device, clock } = await startRegistered(t, { version: '1.1', intervalSeconds: 5 });
  const paths = [{ n: TEMPERATURE }, { n: '/3/0/0' }];
  const { received } = await peer.observe('/', { method: 'FETCH', ...senml(paths) });
  await clock.advance({ seconds: 5 });
  t.same(valuesOf((await received())[1]), {
    '/3/0/0': 'Scampi',
    [TEMPERATURE]: device.get(TEMPERATURE),
  });
  t.equal(await peer.code('GET', '/9', { observe: true, accept: FORMAT.tlv }), '4.04');
});
