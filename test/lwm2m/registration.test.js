import t from 'tap';
import { MAX_UPLOADS_PER_PEER } from '#dist/server/coap/uploads.js';
import { eventually } from '../helpers/basics.js';
import { block, SENSOR, startWithClients, text, unasked } from '../helpers/device-side.js';
import { hex } from '../helpers/payloads.js';

const scampi = await startWithClients(t);
const { api, clock } = scampi;

const urlsOf = async (client) => (await client.shown()).objectLinks.map(({ url }) => url);
const eventsOf = async (client) => (await client.events()).map(({ event }) => event);
const isListed = async ({ url }) => (await api.get(url)).status === 200;

t.test('a client is listed from its Register to its Deregister (int-101, int-103)', async (t) => {
  const client = await scampi.unregistered();
  const { device, ep } = client;
  const answer = await device.register(ep, { lt: 120, lwm2m: '1.1', sms: '123' });
  t.has(answer, { type: 'ACK', code: '2.01', locationPath: ['rd', device.id] });
  t.has(await client.shown(), {
    endpoint: ep,
    registrationId: device.id,
    address: `/127.0.0.1:${device.port}`,
    lwM2MmVersion: '1.1',
    lifetime: 120,
    attributes: { sms: '123' },
  });
  t.equal((await device.deregister()).code, '2.02');
  t.notOk(await isListed(client));
  t.equal((await device.deregister()).code, '4.04');
  t.strictSame(await eventsOf(client), ['REGISTRATION', 'DEREGISTRATION']);
});

t.test('G01: takes links that bend the grammar', async (t) => {
  for (const [links, urls, formats] of [
    ['</>;ct=110;ct=112,</3/0>', ['/', '/3/0'], [110, 112]],
    ['</>;ct=110 112,</3/0>', ['/', '/3/0'], [110, 112]],
    ['</1/0>, </3/0> ,</5>', ['/1/0', '/3/0', '/5'], []],
    ['</3/0>;title="a,</4>",</5>,\r\n\0', ['/3/0', '/5'], []],
  ]) {
    const client = await scampi.client({ links });
    t.strictSame([await urlsOf(client), (await client.shown()).contentFormats], [urls, formats]);
  }
});

t.test('G01: a client that lists only resources has their instances', async (t) => {
  const { device } = await scampi.client({ links: '</3/0/0>;ct=0,</3303/1/5700>;rt="t";obs' });
  t.has(await device.serve({ code: '4.04' }), { path: '/3303/1/5700', observe: 0 });
});

t.test('G01: takes queries as devices spell them', async (t) => {
  for (const [uriQuery, expected] of [
    [['ep=bare'], { lifetime: 86_400, lwM2MmVersion: '1.0', bindingMode: 'U' }],
    [['?ep=one&et=meter&lt=60&apn=iot&b=UQ'], { endpoint: 'one', lifetime: 60, queueMode: true }],
    [['ep=a&b'], { endpoint: 'a&b' }],
    [['ep=nul\0', 'lt=60\0'], { endpoint: 'nul', lifetime: 60 }],
    [['ep=urn:imei:1/é', 'lwm2m=1.0.2', 'b=uqs'], { lwM2MmVersion: '1.0', bindingMode: 'UQS' }],
    [
      ['Q', 'b=U', 'lwm2m=1.2', 'ep=q', 'lt=99999999999'],
      { queueMode: true, lifetime: 2 ** 32 - 1 },
    ],
  ]) {
    const ep = expected.endpoint ?? uriQuery.find((one) => one.startsWith('ep=')).slice(3);
    const { device, shown } = await scampi.unregistered(ep);
    await device.exchange({ code: '0.02', uriPath: ['rd'], uriQuery, payload: '</3/0>' });
    t.has(await shown(), { endpoint: ep, ...expected }, JSON.stringify(uriQuery));
  }
});

t.test('refuses a wrong Register with its cause, and keeps the one that stands', async (t) => {
  const { device, ep, shown } = await scampi.client();
  for (const [options, code, reason] of [
    [{ ep: undefined }, '4.00', /"ep" is missing/],
    [{ ep: 'x'.repeat(256) }, '4.00', /255 characters/],
    [{ lt: '-1' }, '4.00', /"lt"/],
    [{ b: 'X' }, '4.00', /"b"/],
    [{ lwm2m: '2.0' }, '4.12', /1\.0, 1\.1, 1\.2/],
    [{ more: 'x'.repeat(1024) }, '4.00', /1024 characters/],
    [{ links: '</3/0' }, '4.00', /link format/],
    [{ links: '</3>,'.repeat(4097) }, '4.13', /4096 links/],
    [{ path: ['x'.repeat(255), 'rd'] }, '4.00', /255 characters/],
    [{ path: ['register'] }, '4.04', /No such/],
  ]) {
    const answer = await device.register(ep, options);
    t.match([answer.code, String(answer.payload)], [code, reason]);
  }
  t.equal((await device.exchange({ code: '0.01', uriPath: ['rd'] })).code, '4.05');
  t.equal((await shown()).registrationId, device.id);
});

t.test('registers under a prefix, and finds the location however it is spelt', async (t) => {
  const { device, shown } = await scampi.client({ path: ['smartspot', 'rd'] });
  t.equal((await shown()).prefix, '/smartspot');
  const { id } = device;
  for (const uriPath of [['rd', id], ['smartspot', 'rd', id], [`/rd/${id}`], ['', 'rd', id, '']]) {
    t.equal((await device.exchange({ code: '0.02', uriPath })).code, '2.04', uriPath.join('|'));
  }
});

t.test('G02: objects under another root are read there, and named without it', async (t) => {
  const links = '</lw>;rt="oma.lwm2m",</lw/1/0>,</lw/3/0>';
  const client = await scampi.client({ links, lwm2m: '1.1' });
  t.equal((await client.shown()).rootPath, '/lw');
  for (const n of ['/lw/3/0/9', '/3/0/9']) {
    const payload = JSON.stringify([{ n, v: 64 }]);
    const { request, body } = await client.read('/3/0/9', { contentFormat: 110, payload });
    t.has([request.path, body], ['/lw/3/0/9', { url: '/3/0/9', value: 64 }]);
  }
});

t.test('G03: an Update changes what it carries, and renews the lifetime (int-102)', async (t) => {
  const client = await scampi.client({ lt: 60, b: 'US' });
  const { device } = client;
  for (const code of ['0.02', '0.03']) {
    await clock.advance({ seconds: 59 });
    t.equal((await device.exchange({ code, uriPath: ['rd', device.id] })).code, '2.04');
  }
  t.equal((await device.update({ lt: 600, links: '\0' })).code, '2.04');
  await clock.advance({ seconds: 599 });
  t.has(await client.shown(), { lifetime: 600, bindingMode: 'US' });
  t.strictSame(await urlsOf(client), ['/1/0', '/3/0']);
  t.equal((await device.update({ links: '</3/0>,</3304/0>' })).code, '2.04');
  t.strictSame(await urlsOf(client), ['/3/0', '/3304/0']);
  const observe = await client.acceptObserve();
  t.equal(observe.path, '/3304/0/5700');
  await device.update();
  t.equal((await device.notify(observe, 1, '45')).type, 'ACK');
  t.strictSame(await unasked(device), [], 'the observation is not set up again');
  t.equal((await device.update({ lt: 'soon' })).code, '4.00');
  t.equal((await client.shown()).lifetime, 600);
});

for (const from of ['its old', 'a new']) {
  t.test(`G04: a second Register from ${from} address replaces the first`, async (t) => {
    const client = await scampi.client({ lt: 60, lwm2m: '1.1', links: SENSOR });
    const { device, ep } = client;
    const oldObserve = await client.acceptObserve();
    const oldLocation = ['rd', device.id];
    await clock.advance({ seconds: 30 });
    if (from === 'a new') await device.move();
    await device.register(ep, { lt: 900, lwm2m: '1.1', links: SENSOR });
    const observe = await client.acceptObserve();
    t.not(device.id, oldLocation[1]);
    for (const code of ['0.02', '0.04']) {
      t.equal((await device.exchange({ code, uriPath: oldLocation })).code, '4.04');
    }
    await clock.advance({ seconds: 60 });
    t.has(await client.shown(), { registrationId: device.id, lifetime: 900 });
    t.equal((await device.notify(oldObserve, 1, '1')).type, 'RST');
    t.equal((await device.notify(observe, 1, '21')).type, 'ACK');
    t.strictSame(await eventsOf(client), ['REGISTRATION', 'REGISTRATION']);
  });
}

t.test('G05: a lifetime runs out in silence, unless it is 0 (int-105)', async (t) => {
  const [brief, lasting] = [await scampi.client({ lt: 2 }), await scampi.client({ lt: 0 })];
  const shortened = await scampi.client({ lt: 0 });
  await shortened.device.update({ lt: 2 });
  await clock.advance({ seconds: 3 });
  t.notOk(await isListed(shortened));
  t.equal((await brief.device.update()).code, '4.04');
  const last = await eventually(async () => (await brief.events())[1]);
  t.has(last, { event: 'DEREGISTRATION', reason: 'expired' });
  t.equal((await brief.device.register(brief.ep)).code, '2.01');
  await clock.advance({ hours: 48 });
  t.ok(await isListed(lasting));
});

t.test('G06: the 2.01 leaves before the first Observe, which is repeated', async (t) => {
  const client = await scampi.client({ links: SENSOR });
  const dropped = await client.device.nextRequest();
  t.strictSame(
    client.device.received.map(({ code }) => code),
    ['2.01', '0.01'],
  );
  await clock.advance({ seconds: 3 });
  t.strictSame((await client.acceptObserve()).bytes, dropped.bytes);
});

t.test('X01: a doubled Register is one registration, with one location', async (t) => {
  const client = await scampi.unregistered();
  const { device, ep } = client;
  const sent = device.send({ code: '0.02', uriPath: ['rd'], uriQuery: [`ep=${ep}`] });
  device.sendBytes(sent.bytes);
  const answers = [await device.answerTo(sent), await device.answerTo(sent)];
  await clock.advance({ seconds: 3 });
  device.sendBytes(sent.bytes);
  answers.push(await device.answerTo(sent));
  const { registrationId } = await client.shown();
  t.strictSame(
    answers.map(({ locationPath }) => locationPath[1]),
    Array(3).fill(registrationId),
  );
  t.strictSame(await eventsOf(client), ['REGISTRATION']);
});

t.test('X03: requests and observations follow an Update to a new port', async (t) => {
  const client = await scampi.client({ links: SENSOR });
  const { device } = client;
  const observe = await client.acceptObserve();
  const reading = api.get(`${client.url}/3/0/9`);
  const lost = await device.nextRequest();
  const oldPort = device.port;
  await device.move();
  await device.update();
  t.strictSame((await device.serve(text('64'))).bytes, lost.bytes);
  t.equal((await reading).body.value, 64);
  t.equal((await client.shown()).address, `/127.0.0.1:${device.port}`);
  t.equal((await device.notify(observe, 1, '21')).type, 'ACK');

  const heir = await scampi.device();
  await heir.move(oldPort);
  t.equal((await heir.notify(observe, 2, '99')).type, 'RST');
  const send = { code: '0.02', uriPath: ['dp'], contentFormat: 110 };
  const answer = await heir.exchange({ ...send, payload: '[{"n":"/3303/0/5700","v":99}]' });
  t.equal(answer.code, '4.00');
  t.equal(await client.cached('/3303/0/5700'), 21);
});

t.test('X03: an observation reset before the Update is set up again after it', async (t) => {
  const client = await scampi.client({ links: SENSOR });
  const observe = await client.acceptObserve();
  await client.device.move();
  t.equal((await client.device.notify(observe, 1, '21')).type, 'RST');
  await client.device.update();
  t.has(await client.acceptObserve(), { observe: 0, token: observe.token });
});

const blocksOf =
  ({ device, ep }) =>
  (option, payload, more) => {
    const register = { code: '0.02', uriPath: ['rd'], uriQuery: [`ep=${ep}`] };
    return device.exchange({ ...register, block1: block(option), payload, ...more });
  };
const FIRST = '</1/0>,</3/0>,</';

t.test('X04: a Register in blocks is read after the last, whatever their tokens', async (t) => {
  for (const later of [{}, { uriQuery: undefined }]) {
    const client = await scampi.unregistered();
    const send = blocksOf(client);
    t.has(await send('0/1/16', FIRST), { code: '2.31', block1: block('0/1/16') });
    t.notOk(await isListed(client));
    t.has(await send('1/0/16', '3311/0>', later), { code: '2.01', block1: block('1/0/16') });
    t.strictSame(await urlsOf(client), ['/1/0', '/3/0', '/3311/0']);
  }
});

t.test('X04: refuses a gap, a short block, a large body and an abandoned transfer', async (t) => {
  const send = blocksOf(await scampi.unregistered());
  await send('0/1/16', FIRST);
  t.equal((await send('2/0/16', '5>')).code, '4.08');
  t.equal((await send('0/1/16', '</3/0>')).code, '4.00');
  t.has(await send('0/1/16', FIRST, { size1: 2 ** 20 + 1 }), { code: '4.13', size1: 2 ** 20 });
  await send('0/1/16', FIRST);
  await clock.advance({ seconds: 248 });
  t.equal((await send('1/0/16', '5>')).code, '4.08');
});

t.test('X04: the copy of a refused last block gets the same refusal', async (t) => {
  const send = blocksOf(await scampi.unregistered());
  await send('0/1/16', FIRST);
  const sendLast = async () => (await send('1/0/16', '5', { id: 900, token: '' })).code;
  t.strictSame([await sendLast(), await sendLast()], ['4.00', '4.00']);
});

t.test("X04: past a peer's limit of transfers it gets 5.03, and others do not", async (t) => {
  const send = blocksOf(await scampi.unregistered());
  const codes = [];
  for (let n = 0; n <= MAX_UPLOADS_PER_PEER; n++) {
    codes.push((await send('0/1/16', FIRST, { uriQuery: [`ep=${n}`] })).code);
  }
  t.strictSame(codes, [...Array(MAX_UPLOADS_PER_PEER).fill('2.31'), '5.03']);
  t.equal((await blocksOf(await scampi.unregistered())('0/1/16', FIRST)).code, '2.31');
});

t.test('X05: a ping gets a Reset, and renews no lifetime', async (t) => {
  const client = await scampi.client({ lt: 60 });
  await clock.advance({ seconds: 50 });
  client.device.sendBytes(hex('40 00 5A 01'));
  t.strictSame((await client.device.answerTo({ id: 0x5a01 })).bytes, hex('70 00 5A 01'));
  await clock.advance({ seconds: 11 });
  t.notOk(await isListed(client));
});
