import t from 'tap';
import { decode } from '../../helpers/payloads.js';
import { eventually } from '../../helpers/basics.js';
import { startScampi } from '../../helpers/scampi.js';

const FACTORY = '</0/0>,</0/1>;ssid=7,</1/0>;ssid=7,</3/0>';
const SUCCESS = { 0.01: '2.05', 0.02: '2.04', 0.03: '2.04', 0.04: '2.02' };
const VERBS = { 0.01: 'GET', 0.02: 'POST', 0.03: 'PUT', 0.04: 'DELETE' };

async function configured(t, body = {}) {
  const scampi = await startScampi(t);
  t.equal((await scampi.api.put('/api/bootstrap/spot-1', body)).status, 200);
  return { ...scampi, device: await scampi.device() };
}

const ask = (device, ...query) =>
  device.exchange({ code: '0.02', uriPath: ['bs'], uriQuery: ['ep=spot-1', ...query] });

/** Answers requests up to the one named `last`; `answers` replaces the usual success. */
async function follow(device, answers = {}, last = 'POST /bs') {
  const steps = [];
  const written = {};
  for (;;) {
    const request = await device.nextRequest();
    const step = `${VERBS[request.code]} ${request.path}`;
    steps.push(step);
    const usual = step === 'GET /' ? { contentFormat: 40, payload: FACTORY } : {};
    const given = typeof answers[step] === 'function' ? answers[step](request) : answers[step];
    device.reply(request, { code: SUCCESS[request.code], ...(given ?? usual) });
    if (request.code === '0.03') written[request.path] = request;
    if (step === last) return { steps, written };
  }
}

const valuesIn = ({ contentFormat, payload, path }) =>
  Object.fromEntries(
    decode(contentFormat, path, payload).map((one) => [one.path.slice(2).join('/'), one.value]),
  );

const ended = (api) =>
  eventually(async () => {
    const { body } = await api.get('/api/bootstrap/spot-1/status');
    return body.finished && body;
  });

t.test('an empty configuration gives a device this server (int-0, int-4)', async (t) => {
  const { api, device, coapUrl } = await configured(t);
  t.equal((await api.get('/api/bootstrap/spot-1/status')).body.status, 'NEVER');
  t.equal((await ask(device)).code, '2.04');
  const { steps, written } = await follow(device);

  t.equal(device.received[0].type, 'ACK', 'the 2.04 leaves first');
  t.strictSame(steps, ['GET /', 'DELETE /0', 'DELETE /1', 'PUT /0/1', 'PUT /1/0', 'POST /bs']);
  t.equal(written['/0/1'].contentFormat, 11542);
  t.strictSame(valuesIn(written['/0/1']), {
    0: coapUrl,
    1: false,
    2: 3,
    3: '',
    4: '',
    5: '',
    10: 1,
  });
  t.strictSame(valuesIn(written['/1/0']), { 0: 1, 1: 300, 6: false, 7: 'U' });
  t.match(await ended(api), { status: 'DONE', origin: 'client', configuration: 'spot-1' });
  t.equal((await api.get('/api/bootstrap/spot-1')).body.last.status, 'DONE');
});

t.test('B01: the server account never goes where the bootstrap account is', async (t) => {
  const { device } = await configured(t);
  for (const [discovered, instance] of [
    [{ payload: FACTORY }, '/0/1'],
    [{ payload: '</0/0>;ssid=7,</0/1>,</1/0>;ssid=7,</3/0>' }, '/0/0'],
    [{ payload: 'lwm2m="1.0",</0/0>;ssid=7,</0/1>' }, '/0/0'],
    [{ payload: '</>;lwm2m=1.1,</0>;ver=1.1,</0/0>;ssid=0;uri="coap://a,b"' }, '/0/1'],
    [{ payload: '</0/0>,</0/1>' }, '/0/2'],
    [{ payload: '</0>,</1>' }, '/0/1'],
    [{ payload: 'no links' }, '/0/1'],
    [{ code: '4.05' }, '/0/1'],
  ]) {
    await ask(device);
    const { written } = await follow(device, { 'GET /': discovered });
    t.strictSame(Object.keys(written), [instance, '/1/0'], JSON.stringify(discovered));
  }
});

t.test('B01: a named instance that holds the bootstrap account changes nothing', async (t) => {
  const { api, device } = await configured(t, { securityInstance: 0 });
  await ask(device);
  await follow(device, {}, 'GET /');
  t.match(await ended(api), { status: 'FAILED', reason: /\/0\/0 holds the device's bootstrap/ });
  t.strictSame(device.untaken, []);
});

t.test('B02: follows pct, takes any 2.xx, and starts afresh after a 4.06 (int-9)', async (t) => {
  const { api, device } = await configured(t);
  await ask(device, 'pct=112');
  const created = { code: '2.01' };
  const answers = { 'PUT /0/1': created, 'PUT /1/0': created, 'POST /bs': { code: '4.06' } };
  const first = await follow(device, answers);
  t.strictSame(
    Object.values(first.written).map((one) => one.contentFormat),
    [112, 112],
  );
  t.match(await ended(api), { status: 'FAILED', code: '4.06', reason: /^Bootstrap-Finish/ });
  const events = await api.get('/api/hist/events/spot-1');
  t.match(events.body, [{ event: 'BOOTSTRAP_FAILED', reason: /inconsistent/ }]);

  await ask(device, 'pct=0');
  const second = await follow(device);
  t.strictSame(second.steps, first.steps);
  t.equal(second.written['/0/1'].contentFormat, 11542, 'text cannot carry an instance');
  t.equal((await ended(api)).status, 'DONE');
});

t.test(
  'B02: tries another format, and deletes by instance where an object is refused',
  async (t) => {
    const { api, device } = await configured(t);
    await ask(device);
    const onlySenml = ({ contentFormat }) => ({ code: contentFormat === 110 ? '2.04' : '4.15' });
    const refused = { code: '4.00' };
    const answers = {
      'DELETE /0': refused,
      'DELETE /1': refused,
      'PUT /0/1': onlySenml,
      'PUT /1/0': onlySenml,
    };
    const { steps } = await follow(device, answers);
    t.strictSame(
      steps.filter((step) => step.startsWith('DELETE')),
      ['DELETE /0', 'DELETE /0/1', 'DELETE /1', 'DELETE /1/0'],
    );
    t.equal(steps.filter((step) => step === 'PUT /1/0').length, 1, 'the format is remembered');
    t.equal((await ended(api)).status, 'DONE');
  },
);

t.test('reads, deletes and writes what a configuration names (int-8)', async (t) => {
  const { api, device } = await configured(t, {
    servers: [
      { server: 'a.example/smartspot/', lifetime: 120, binding: 'uq', pmax: 60 },
      { server: 'coap://[2001:db8::1]:5700', shortId: 9 },
    ],
    discover: false,
    read: ['/1', '/2'],
    delete: ['/'],
    write: { '/1/1/1': 77, '/12/1/17': '0a0b' },
  });
  await ask(device);
  const { steps, written } = await follow(device, {
    'GET /1': { contentFormat: 11542, payload: Buffer.from('0300c10007', 'hex') },
    'GET /2': { code: '4.04' },
  });
  t.equal(
    steps.join(),
    'GET /1,GET /2,DELETE /,PUT /0/1,PUT /0/2,PUT /1/0,PUT /1/1,PUT /12/1,POST /bs',
  );
  t.has(valuesIn(written['/0/1']), { 0: 'coap://a.example:5683/smartspot', 10: 1 });
  t.has(valuesIn(written['/0/2']), { 0: 'coap://[2001:db8::1]:5700', 10: 9 });
  t.strictSame(valuesIn(written['/1/0']), { 0: 1, 1: 120, 3: 60, 6: false, 7: 'UQ' });
  t.has(valuesIn(written['/1/1']), { 0: 9, 1: 77 });
  t.strictSame(valuesIn(written['/12/1']), { 17: '0a0b' });
  t.match((await ended(api)).read, [{ url: '/1/0/0', value: 7 }]);
});

t.test('a refused write or silence ends a bootstrap, with no Finish', async (t) => {
  const { api, device, clock } = await configured(t);
  await ask(device);
  await follow(device, { 'PUT /0/1': { code: '4.00' } }, 'PUT /0/1');
  t.match(await ended(api), { reason: /^Bootstrap-Write \/0\/1: .*4\.00/, code: '4.00' });
  t.strictSame(device.untaken, []);

  await ask(device);
  await device.nextRequest();
  t.equal((await api.get('/api/bootstrap/spot-1/status')).body.status, 'RUNNING');
  await clock.advance({ seconds: 93 });
  t.match(await ended(api), { status: 'FAILED', reason: /Discover: The device did not answer/ });
});

t.test('a new request replaces the bootstrap under way, and a copy does not', async (t) => {
  const { api, device, clock } = await configured(t);
  const sent = device.send({ code: '0.02', uriPath: ['bs'], uriQuery: ['ep=spot-1'] });
  await device.nextRequest();
  device.sendBytes(sent.bytes);
  await device.sync();
  t.equal(device.received.filter(({ type }) => type === 'CON').length, 1);

  await device.move();
  await ask(device);
  t.equal((await follow(device)).steps.length, 6);
  await ended(api);
  await clock.advance({ seconds: 100 });
  t.equal((await ended(api)).status, 'DONE');
});

t.test('an endpoint with no configuration, or no name, gets 4.00', async (t) => {
  const { device } = await configured(t);
  for (const uriQuery of [['ep=other'], []]) {
    t.equal((await device.exchange({ code: '0.02', uriPath: ['bs'], uriQuery })).code, '4.00');
    t.equal((await device.exchange({ code: '0.01', uriPath: ['bspack'], uriQuery })).code, '4.00');
  }
});

t.test('gives a Bootstrap-Pack, whole or in blocks (int-12)', async (t) => {
  const { api, device, coapUrl } = await configured(t);
  const get = (more) =>
    device.exchange({
      code: '0.01',
      uriPath: ['bspack'],
      uriQuery: ['ep=spot-1', 'acc=</0/1>'],
      accept: 110,
      ...more,
    });
  const whole = await get();
  const readings = decode(110, '/', whole.payload);
  t.match(readings[0], { path: [0, 0, 0], value: coapUrl });
  t.equal(readings.length, 11);
  t.match(await ended(api), { status: 'DONE', origin: 'pack' });

  const blocks = [];
  do blocks.push(await get({ block2: { num: blocks.length, more: false, size: 64 } }));
  while (blocks.at(-1).block2.more);
  t.strictSame(Buffer.concat(blocks.map(({ payload }) => payload)), whole.payload);
  t.equal(new Set(blocks.map(({ etag }) => etag)).size, 1);
  t.equal(blocks[0].size2, whole.payload.length);
  t.equal((await get({ block2: { num: 99, more: false, size: 64 } })).code, '4.02');

  t.equal((await get({ accept: 11542 })).code, '4.06');
  await api.put('/api/bootstrap/spot-1', { delete: ['/'] });
  t.equal((await get()).code, '4.05', 'a pack cannot delete');
});

t.test('starts a bootstrap towards the last address, also after a restart (int-5)', async (t) => {
  const scampi = await startScampi(t);
  const { api } = scampi;
  t.equal((await api.post('/api/bootstrap/spot-1/start')).status, 404);
  await api.put('/api/bootstrap/spot-*', {});
  t.match(await api.post('/api/bootstrap/spot-1/start'), {
    status: 409,
    body: { message: /no address/ },
  });

  const device = await scampi.registered('spot-1');
  const started = await api.post('/api/bootstrap/spot-1/start');
  t.match(started, { status: 202, body: { method: 'direct' } });
  t.equal(started.headers.get('location'), '/api/bootstrap/spot-1/status');
  await follow(device);
  t.match(await ended(api), { status: 'DONE', origin: 'server', configuration: 'spot-*' });

  await scampi.clock.advance({ seconds: 1 });
  await device.move();
  await device.update();
  await device.deregister();
  await scampi.restart();
  await api.post('/api/bootstrap/spot-1/start');
  t.equal((await follow(device)).steps.length, 6);
  await ended(api);

  await device.register('stranger');
  t.match(await api.post('/api/bootstrap/spot-1/start'), {
    status: 409,
    body: { message: /another client/ },
  });
});

t.test('triggers a client of 1.1 by an Execute, which waits while it sleeps (int-5)', async (t) => {
  const { api, device, clock } = await configured(t);
  await device.register('spot-1', { lwm2m: '1.1', Q: null, links: '</1/3>,</3/0>' });
  await clock.advance({ seconds: 100 });
  t.equal((await api.post('/api/bootstrap/spot-1/start', { method: 'direct' })).status, 409);
  const { body } = await api.post('/api/bootstrap/spot-1/start');
  t.equal((await api.get(`/api/requests/${body.requestId}`)).body.status, 'QUEUED');
  await device.update();
  t.match(await device.nextRequest(), { code: '0.02', path: '/1/3/9' });
});
