import fc from 'fast-check';
import t from 'tap';
import { encodeMessage } from '#dist/server/coap/wire.js';
import { MAX_TROUBLES } from '#dist/server/fleet/trace/troubles.js';
import { addAccount } from '../enforcer/callers.js';
import { eventually } from '../helpers/basics.js';
import { TestDevice } from '../helpers/device.js';
import { dtlsMissing } from '../helpers/dtls.js';
import { asSenml, asText, CHANGED, SPOT, startSpot } from '../helpers/homard.js';
import { startScampi } from '../helpers/scampi.js';
import { keyedDevice, pskOf, secureDevice } from '../helpers/secure-device.js';
import { openStream } from '../helpers/stream.js';

const ALIAS = /^~[\da-f]{8}$/;
const SECRET = 'hunter2';
const SPELLINGS = /hunter2|68756e74657232|aHVudGVyMg/;
const follow = (t, scampi, name = 'spot-1', headers) =>
  openStream(t, scampi, `/api/trace/${name}`, headers);
const troublesOf = async ({ api }) => (await api.get('/api/trace')).body;

/** Waits until all that the device has done is in the stream. */
async function caughtUp(device, stream) {
  await device.exchange({ code: '0.01', uriPath: ['last'], uriQuery: ['ep=spot-1'] });
  await eventually(() => stream.text.includes('"/last"'));
}

t.test('decodes a registration and an observation, with no id or token to act with', async (t) => {
  const scampi = await startScampi(t);
  const stream = await follow(t, scampi);
  await scampi.registered('other');
  const device = await scampi.registered('spot-1', { links: '</3303/0>' });
  const observe = await device.serve(asText('20', { observe: 1 }));
  await device.notify(observe, 2, '21.5');
  await device.update();
  await device.exchange({ code: '0.02', uriPath: [device.id], uriQuery: [`at=${device.id}`] });

  const events = await stream.take(10);
  const value = (value) => ({ values: [{ url: '/3303/0/5700', type: 'FLOAT', value }] });
  t.match(events, [
    {
      $: 'message',
      direction: 'in',
      address: `127.0.0.1:${device.port}`,
      type: 'CON',
      name: 'POST',
      path: '/rd',
      query: ['ep=spot-1'],
      payload: { bytes: 9, links: '</3303/0>' },
    },
    { direction: 'out', type: 'ACK', code: '2.01', options: { location: /^\/rd\/~/ } },
    { direction: 'out', name: 'GET', path: '/3303/0/5700', token: ALIAS, options: { observe: 0 } },
    { direction: 'in', type: 'ACK', token: events[2].token, payload: value(20) },
    { direction: 'in', type: 'CON', options: { contentFormat: 'text' }, payload: value(21.5) },
    { direction: 'out', type: 'ACK', name: 'Empty' },
    { direction: 'in', path: events[1].options.location },
    { direction: 'out', code: '2.04' },
    { direction: 'in', path: /^\/~/ },
    { direction: 'out', code: '4.04', reason: 'No such resource' },
  ]);
  const shown = stream.text + JSON.stringify(await troublesOf(scampi));
  for (const hidden of [device.id, observe.token, 'other']) t.notOk(shown.includes(hidden));
});

t.test('says why a device cannot register or bootstrap, live and afterwards', async (t) => {
  const scampi = await startScampi(t);
  const stream = await follow(t, scampi);
  const device = await scampi.device();
  await device.register('spot-1', { lwm2m: '9' });
  await device.exchange({ code: '0.02', uriPath: ['bs'], uriQuery: ['ep=spot-1'] });
  device.sendBytes(Buffer.from('5f010001', 'hex'));
  t.match(await stream.take(5), [
    { path: '/rd' },
    { code: '4.12', reason: /"lwm2m" must be one of/ },
    { path: '/bs' },
    { code: '4.00', reason: /no bootstrap configuration/ },
    { $: 'trouble', kind: 'malformed', reason: 'The token is too long' },
  ]);
  stream.close();

  await device.move();
  await device.register('spot-1', { lwm2m: '9' });
  await device.register(undefined);
  const [nameless, ...named] = await troublesOf(scampi);
  t.match(nameless, { eid: undefined, kind: 'refused', reason: /"ep" is missing/ });
  t.match(named[0], {
    eid: 'spot-1',
    count: 2,
    code: '4.12',
    request: 'POST /rd?ep=spot-1&lt=300&lwm2m=9&b=U',
  });
  t.strictSame((await follow(t, scampi)).ready, {
    $: 'ready',
    eid: 'spot-1',
    registered: false,
    troubles: named,
  });
});

t.test('marks copies and repeats, and explains Resets and refusals', async (t) => {
  const scampi = await startSpot(t);
  const { spot, api, clock } = scampi;
  const stream = await follow(t, scampi);
  const update = spot.send({ code: '0.02', uriPath: ['rd', spot.id] });
  await spot.answerTo(update);
  spot.sendBytes(update.bytes);
  await spot.answerTo(update);
  await spot.notify({ token: 'aa' }, 1, SECRET);
  const read = api.get(`${SPOT}/3/0/9`);
  await spot.nextRequest();
  await clock.advance({ seconds: 3 });
  await scampi.answered(read, { code: '5.00', payload: 'no battery' });

  const events = await stream.take(9);
  t.strictSame(
    events.map(({ repeat = 0 }) => repeat),
    [0, 0, 1, 1, 0, 0, 0, 1, 0],
  );
  t.match(events[5], { type: 'RST', reason: 'No observation or request has this token' });
  t.match(events[8], { direction: 'in', reason: /5\.00 .*: no battery/ });
  t.notMatch(stream.text, SPELLINGS);
});

t.test('keeps apart the clients behind one address', async (t) => {
  const scampi = await startSpot(t);
  await scampi.spot.register('neighbour');
  await scampi.registerAgain();
  const stream = await follow(t, scampi);
  await scampi.answered(scampi.api.get('/api/rest/neighbour/3/0/0'), asText(SECRET));
  await caughtUp(scampi.spot, stream);
  t.notMatch(stream.text, /hunter2|\/3\/0\/0/);

  const register = (...uriQuery) =>
    scampi.spot.exchange({ code: '0.02', token: '', uriPath: ['rd'], uriQuery });
  await Promise.all([register('ep=spot-1'), register('ep=neighbour', 'lt=x')]);
  await eventually(() => stream.text.includes('"2.01"'));
  t.notMatch(stream.text, '"4.00"', 'also where they use one token');
});

t.test('shows no secret in any format, block, refusal or Send', async (t) => {
  const scampi = await startSpot(t, { links: '</0/0>,</3/0>,</5/0>,</11/0>', lwm2m: '1.2' });
  const { api, spot } = scampi;
  const stream = await follow(t, scampi);
  const formats = ['text', 'tlv', 'json', 'cbor', 'senml-json', 'senml-cbor', 'lwm2m-cbor'];
  for (const format of formats) {
    const write = api.put(`${SPOT}/11/0/6?format=${format}`, { value: SECRET });
    const { request } = await scampi.answered(write, { code: '4.00', payload: `not ${SECRET}` });
    const { contentFormat, payload } = request;
    await scampi.answered(api.get(`${SPOT}/11/0/6`), { contentFormat, payload });
  }
  await scampi.answered(api.put(`${SPOT}/5/0/0`, { value: '68756e74657232' }), CHANGED);
  const uri = `coap://fw.example/${SECRET.repeat(3)}`;
  await scampi.answered(api.put(`${SPOT}/5/0/1`, { value: uri }), CHANGED);
  await scampi.answered(api.post(`${SPOT}/3/0/4`, { arguments: `0='${SECRET}'` }), CHANGED);
  await scampi.answered(api.get(`${SPOT}/11/0/discover`), asText(SECRET));
  const send = { code: '0.02', uriPath: ['dp'], ...asSenml([{ n: '/0/0/0', vs: SECRET }]) };
  await spot.exchange(send);
  const block1 = { num: 0, more: true, size: 16 };
  await spot.exchange({ ...send, block1, payload: SECRET.padEnd(16) });
  await caughtUp(spot, stream);

  t.notMatch(stream.text, SPELLINGS);
  const listed = stream.events.filter(({ payload }) => payload?.values?.[0].url === '/11/0/6');
  t.equal(listed.length, 2 * formats.length, 'though each was decoded');
});

t.test('shows the steps of a bootstrap, and none of its values', async (t) => {
  const scampi = await startScampi(t);
  const write = { '/3/0/14': SECRET };
  t.ok((await scampi.api.put('/api/bootstrap/spot-1', { write })).status < 300);
  const stream = await follow(t, scampi);
  const device = await scampi.device();
  await device.exchange({ code: '0.02', uriPath: ['bs'], uriQuery: ['ep=spot-1'] });
  await device.serve({ contentFormat: 40, payload: '</0/0>' });
  while ((await device.serve(CHANGED)).path !== '/bs');
  await caughtUp(device, stream);

  t.match(stream.events.slice(3, 5), [
    { name: 'GET', path: '/' },
    { payload: { links: '</0/0>' } },
  ]);
  const values = stream.events.flatMap(({ payload }) => payload?.values ?? []);
  t.ok(['/0/1/0', '/3/0/14'].every((path) => values.some(({ url }) => url === path)));
  t.strictSame(
    values.filter(({ value }) => value !== null),
    [],
  );
});

t.test('a viewer follows its own devices, and does not see what is written', async (t) => {
  const scampi = await startSpot(t);
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['spot-*'] });
  const [forViewer, forAdmin] = [
    await follow(t, scampi, 'spot-1', viewer),
    await follow(t, scampi),
  ];
  await scampi.answered(scampi.api.put(`${SPOT}/3/0/14`, { value: '+02' }), CHANGED);
  t.match(await forAdmin.next(), { payload: { values: [{ value: '+02' }] } });
  t.match(await forViewer.next(), {
    path: '/3/0/14',
    payload: { values: undefined, withheld: /write/ },
  });
  t.equal((await follow(t, scampi, 'other', viewer)).status, 403);
  t.equal((await scampi.api.get('/api/trace', undefined, viewer)).status, 403);

  await scampi.api.patch('/api/accounts/vera', { endpoints: [] });
  await scampi.spot.update();
  await forViewer.closed();
  t.notMatch(forViewer.text, '"/rd/');
});

t.test(
  'tells of handshakes, and of a device at the wrong port',
  { skip: dtlsMissing },
  async (t) => {
    const scampi = await startScampi(t);
    const stream = await follow(t, scampi);
    await secureDevice(t, scampi, { psk: pskOf('spot-1') }).catch(() => {});
    t.match(await stream.next(), {
      $: 'dtls',
      state: 'failed',
      offered: 'spot-1',
      reason: /unknown/,
    });
    const device = await keyedDevice(t, scampi, 'spot-1');
    await device.register('impostor');
    const lost = await TestDevice.open(t, { coapUrl: scampi.server.coapsUrl });
    lost.send({ code: '0.02', uriPath: ['rd'], uriQuery: ['ep=spot-1'] });
    t.match(await stream.take(4), [
      { $: 'dtls', state: 'done', cipher: /PSK/ },
      { secure: true, path: '/rd' },
      { code: '4.03', reason: /credentials are not for/ },
      { $: 'trouble', reason: /in clear, but it came to the port for DTLS/ },
    ]);
    const plain = await scampi.device();
    plain.sendBytes(Buffer.from('16fefd00', 'hex'));
    await plain.sync();
    t.match(await troublesOf(scampi), [
      { kind: 'refused' },
      { kind: 'malformed', reason: /^This is DTLS/ },
      { kind: 'malformed', eid: 'spot-1' },
      { kind: 'refused', eid: 'impostor' },
      { kind: 'handshake', eid: 'spot-1' },
    ]);
  },
);

t.test('keeps a bounded list, and outlasts any message', async (t) => {
  const scampi = await startSpot(t);
  const { spot } = scampi;
  const stream = await follow(t, scampi);
  const word = fc.oneof(fc.constantFrom('rd', 'dp', 'bs', ''), fc.string({ unit: 'binary' }));
  const message = fc.record({
    type: fc.constantFrom('CON', 'NON', 'ACK', 'RST'),
    code: fc.constantFrom('0.00', '0.02', '0.05', '0.31', '2.05', '4.04'),
    uriPath: fc.array(word, { maxLength: 3 }),
    contentFormat: fc.constantFrom(undefined, 0, 40, 110, 112, 11542, 11544, 9),
    payload: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  });
  for (const [id, one] of fc.sample(message, { seed: 6, numRuns: 150 }).entries()) {
    spot.sendBytes(encodeMessage({ ...one, id: 30_000 + id, token: '' }, one));
  }
  await caughtUp(spot, stream);
  t.strictSame(scampi.errors, []);

  const names = Array.from({ length: MAX_TROUBLES }, (_, index) => `n${index}`);
  for (let at = 0; at < names.length; at += 50) {
    await Promise.all(names.slice(at, at + 50).map((name) => spot.register(name, { lt: 'x' })));
  }
  t.strictSame(
    (await troublesOf(scampi)).map(({ eid }) => eid),
    names.reverse(),
  );
});
