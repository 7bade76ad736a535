import t from 'tap';
import { eventually } from '../../helpers/basics.js';
import { dtlsMissing } from '../../helpers/dtls.js';
import { startScampi } from '../../helpers/scampi.js';
import { keyedDevice, pskOf, secureDevice } from '../../helpers/secure-device.js';

const test = (title, body) => t.test(title, { skip: dtlsMissing }, body);
const SENSOR = { links: '</3/0>,</3303/0>', lwm2m: '1.1' };
const SEND = {
  code: '0.02',
  uriPath: ['dp'],
  contentFormat: 110,
  payload: '[{"n":"/3303/0/5700","v":99}]',
};

/** `spot-1`, registered over DTLS, with its temperature observed. */
async function setUp(t, env) {
  const scampi = await startScampi(t, env);
  const device = await keyedDevice(t, scampi, 'spot-1');
  await device.register('spot-1', SENSOR);
  const observe = await device.serve({ observe: 1, contentFormat: 0, payload: '20' });
  const temperatures = async () => (await scampi.api.get('/api/hist/spot-1/temp')).body.values;
  await eventually(async () => (await temperatures())?.length === 1);
  const client = async () => (await scampi.api.get('/api/rest/spot-1')).body;
  return { scampi, api: scampi.api, device, observe, temperatures, client };
}

test('a device with a key registers, is read and notifies over DTLS (int-401)', async (t) => {
  const { api, device, observe, temperatures, client } = await setUp(t);
  t.has(await client(), { securityMode: 'psk', address: `/127.0.0.1:${device.tunnel.localPort}` });
  const read = api.get('/api/rest/spot-1/3/0/9');
  await device.serve({ contentFormat: 0, payload: '87' });
  t.equal((await read).body.value, 87);
  t.equal((await device.notify(observe, 2, '21')).type, 'ACK');
  t.strictSame(await temperatures(), [20, 21]);
  t.has((await api.get('/api/dtls')).body, { sessions: 1, handshakes: 0 });
});

test('B04: nobody else registers, updates, deregisters, sends or notifies for it', async (t) => {
  const { scampi, device, observe, temperatures, client } = await setUp(t);
  const before = await client();
  const strangers = {
    'in clear': await scampi.device(),
    'under another key': await keyedDevice(t, scampi, 'spot-2'),
    'under its bootstrap key': await keyedDevice(t, scampi, 'boot-1', 'spot-1/bootstrap'),
  };
  for (const [how, stranger] of Object.entries(strangers)) {
    stranger.id = device.id;
    const answers = [
      await stranger.register('spot-1'),
      await stranger.update({ lt: 5 }),
      await stranger.deregister(),
      await stranger.exchange(SEND),
    ];
    t.strictSame(
      answers.map(({ code }) => code),
      ['4.03', '4.03', '4.03', '4.00'],
      how,
    );
    t.equal((await stranger.notify(observe, 2, '99')).type, 'RST', how);
  }
  t.strictSame(await client(), before);
  t.strictSame(await temperatures(), [20]);
});

test('a key opens no name but its own, which a Register may leave out', async (t) => {
  const scampi = await startScampi(t);
  const device = await keyedDevice(t, scampi, 'spot-1');
  t.equal((await device.register('free')).code, '4.03');
  t.equal((await device.register(undefined)).code, '2.01');
  t.has((await scampi.api.get('/api/rest')).body, [{ endpoint: 'spot-1' }]);
});

test('B04: the registration follows the identity to a new address', async (t) => {
  const { device, observe, temperatures, client } = await setUp(t);
  for (const [number, resume] of [
    [2, true],
    [3, false],
  ]) {
    t.equal((await device.tunnel.handshake({ newPort: true, resume })).resumed, resume);
    t.equal((await device.notify(observe, number, String(number))).type, 'ACK');
    t.equal((await device.update()).code, '2.04');
    t.equal((await client()).address, `/127.0.0.1:${device.tunnel.localPort}`);
  }
  t.strictSame(await temperatures(), [20, 2, 3]);
});

test('a second session for a download leaves the registration its own', async (t) => {
  const { scampi, api, device, observe } = await setUp(t);
  async function isReadThrough(one) {
    const read = api.get('/api/rest/spot-1/3/0/9');
    await one.serve({ contentFormat: 0, payload: '87' });
    return (await read).body.value === 87;
  }
  const second = await secureDevice(t, scampi, { psk: pskOf('spot-1') });
  t.equal((await second.exchange({ code: '0.01', uriPath: ['fw', 'none'] })).code, '4.04');
  t.ok(await isReadThrough(device));

  await second.notify(observe, 2, '21');
  t.ok(await isReadThrough(second), 'until the client itself goes on there');
  t.equal((await api.get('/api/dtls')).body.sessions, 1);
});

test('B03: after a new handshake the same Register is new, but a value is a copy', async (t) => {
  const { device, observe, temperatures } = await setUp(t);
  const notification = {
    code: '2.05',
    token: observe.token,
    observe: 2,
    contentFormat: 0,
    payload: '21',
  };
  const register = { code: '0.02', uriPath: ['rd'], uriQuery: ['ep=spot-1'], payload: '</3/0>' };
  async function twice(message) {
    const sent = device.send(message);
    const first = await device.answerTo(sent);
    await device.tunnel.handshake();
    device.sendBytes(sent.bytes);
    return [first, await device.answerTo(sent)];
  }
  await twice(notification);
  await twice(SEND);
  t.strictSame(await temperatures(), [20, 21, 99]);
  const [first, second] = await twice(register);
  t.notSame(first.locationPath, second.locationPath);
});

test('after a restart the device resumes, and its registration and token hold', async (t) => {
  const { scampi, device, observe, temperatures } = await setUp(t);
  await scampi.restart({ SCAMPI_COAPS_PORT: new URL(scampi.server.coapsUrl).port });
  const stranger = Object.assign(await scampi.device(), { id: device.id });
  t.equal((await stranger.update()).code, '4.03');
  t.ok((await device.tunnel.handshake({ resume: true })).resumed);
  t.equal((await device.notify(observe, 2, '21')).type, 'ACK');
  t.equal((await device.update()).code, '2.04');
  t.strictSame(await temperatures(), [20, 21]);
});

for (const [what, change] of [
  ['removing', (api) => api.delete('/api/security/spot-1')],
  ['changing', (api) => api.put('/api/security/spot-1', { key: '00ff' })],
]) {
  test(`${what} the credentials ends the session and the registration`, async (t) => {
    const { api, device, client } = await setUp(t);
    await change(api);
    await eventually(() => !device.tunnel.isConnected);
    t.equal((await client()).statusCode, 404);
    const events = (await api.get('/api/hist/events/spot-1')).body;
    t.has(events.at(-1), { event: 'DEREGISTRATION', reason: 'revoked' });
    await t.rejects(device.tunnel.handshake({ resume: true }), /handshake failed/);
  });
}

test('setting the same credentials again disturbs nothing', async (t) => {
  const { api, device } = await setUp(t);
  await api.put('/api/security/spot-1', pskOf('spot-1'));
  t.equal((await device.update()).code, '2.04');
});

t.test('giving a device credentials ends its registration in clear', async (t) => {
  const scampi = await startScampi(t);
  const device = await scampi.registered('spot-1');
  await scampi.api.put('/api/security/spot-1', pskOf('spot-1'));
  t.equal((await device.update()).code, '4.04');
  t.equal((await device.register('spot-1')).code, '4.03');
});

test('SCAMPI_NOSEC=none shuts out all that comes in clear', async (t) => {
  const scampi = await startScampi(t);
  const device = await scampi.registered('open');
  await scampi.api.put('/api/bootstrap/*', {});
  await scampi.api.put('/api/security/spot-1', pskOf('spot-1'));
  await scampi.restart({ SCAMPI_NOSEC: 'none' });
  const answers = [
    await device.update(),
    await device.register('open'),
    await device.exchange(SEND),
    await device.exchange({ code: '0.02', uriPath: ['bs'], uriQuery: ['ep=open'] }),
  ];
  t.strictSame(
    answers.map(({ code }) => code),
    ['4.03', '4.03', '4.03', '4.03'],
  );
  t.strictSame((await scampi.api.get('/api/rest')).body, []);
  const secure = await secureDevice(t, scampi, { psk: pskOf('spot-1') });
  t.equal((await secure.register('spot-1')).code, '2.01');
});
