import t from 'tap';
import { eventually } from '../../helpers/basics.js';
import { dtlsMissing } from '../../helpers/dtls.js';
import { startScampi } from '../../helpers/scampi.js';
import { keyedDevice, pskOf, secureDevice } from '../../helpers/secure-device.js';

const test = (title, body) => t.test(title, { skip: dtlsMissing }, body);
const ASK = { code: '0.02', uriPath: ['bs'], uriQuery: ['ep=spot-1', 'pct=110'] };

async function setUp(t, configuration) {
  const scampi = await startScampi(t);
  await scampi.api.put('/api/bootstrap/spot-1', { discover: false, delete: [], ...configuration });
  const status = () =>
    eventually(async () => {
      const { body } = await scampi.api.get('/api/bootstrap/spot-1/status');
      return body.status !== 'RUNNING' && body;
    });
  return { scampi, api: scampi.api, status };
}

/** Asks, and takes the Security instance. Gives what that holds. */
async function takeAccount(device) {
  const { code } = await device.exchange(ASK);
  if (code !== '2.04') throw new Error(`The Bootstrap-Request got ${code}`);
  const records = JSON.parse((await device.serve({ code: '2.04' })).payload);
  const field = (id) => records.find(({ n }) => n === String(id));
  const bytes = (id) => Buffer.from(field(id).vd, 'base64url');
  const psk = { identity: bytes(3).toString(), key: bytes(5).toString('hex') };
  return { uri: field(0).vs, mode: field(2).v, psk };
}

/** The session ends with it, unless its credentials also register. */
async function bootstrap(device, { endsSession = Boolean(device.tunnel) } = {}) {
  const account = await takeAccount(device);
  await device.serve({ code: '2.04' });
  await device.serve({ code: '2.04' });
  if (endsSession) {
    await eventually(() => !device.tunnel.isConnected);
    await device.tunnel.handshake();
  }
  return account;
}

const registers = async (t, scampi, psk) =>
  (await (await secureDevice(t, scampi, { psk })).register('spot-1')).code;

test('a device with bootstrap credentials is given a key, and keeps it (int-1)', async (t) => {
  const { scampi, api, status } = await setUp(t, {});
  const device = await keyedDevice(t, scampi, 'boot-1', 'spot-1/bootstrap');
  const { uri, mode, psk } = await bootstrap(device);
  t.strictSame([uri, mode, psk.key.length], [scampi.server.coapsUrl, 0, 32]);
  t.equal(await registers(t, scampi, psk), '2.01');
  const shown = [await status(), (await api.get('/api/security/spot-1')).body];
  t.has(shown, [{ status: 'DONE' }, { identity: psk.identity, madeByBootstrap: true }]);
  t.notMatch(JSON.stringify(shown), psk.key);
  t.strictSame((await bootstrap(device)).psk, psk);
});

test('only its bootstrap credentials let a device bootstrap', async (t) => {
  const { scampi } = await setUp(t, {});
  await scampi.api.put('/api/security/spot-1/bootstrap', pskOf('boot-1'));
  for (const device of [
    await scampi.device(),
    await keyedDevice(t, scampi, 'spot-1'),
    await keyedDevice(t, scampi, 'spot-2'),
  ]) {
    t.equal((await device.exchange(ASK)).code, '4.03');
    t.equal((await device.exchange({ ...ASK, code: '0.01', uriPath: ['bspack'] })).code, '4.03');
  }
  t.match(await scampi.api.post('/api/bootstrap/spot-1/start', { method: 'direct' }), {
    status: 409,
  });
});

test('a new key replaces the one that the device asked with, which still bootstraps', async (t) => {
  const { scampi } = await setUp(t, { key: 'new' });
  const device = await keyedDevice(t, scampi, 'spot-1');
  const [first, second] = [await bootstrap(device), await bootstrap(device)];
  t.equal((await device.register('spot-1')).code, '4.03');
  await t.rejects(registers(t, scampi, first.psk), /handshake failed/);
  t.equal(await registers(t, scampi, second.psk), '2.01');
  t.equal((await device.exchange({ ...ASK, code: '0.01', uriPath: ['bspack'] })).code, '4.05');
});

test('a bootstrap that fails leaves the old key', async (t) => {
  const { scampi, status } = await setUp(t, { key: 'new' });
  const device = await keyedDevice(t, scampi, 'spot-1');
  await takeAccount(device);
  await device.serve({ code: '4.00' });
  t.equal((await status()).status, 'FAILED');
  t.equal((await device.register('spot-1')).code, '2.01');
});

test('a key goes out in clear only where allowed, and only until one is used', async (t) => {
  const { scampi, api } = await setUp(t, { key: 'stored' });
  const device = await scampi.device();
  const refusal = await device.exchange(ASK);
  t.strictSame([refusal.code, String(refusal.payload)], ['4.00', 'A key is given only over DTLS']);

  const { body } = await api.get('/api/bootstrap/spot-1');
  await api.put('/api/bootstrap/spot-1', { ...body, keyInClear: true });
  const [first, second] = [await bootstrap(device), await bootstrap(device)];
  t.notSame(first.psk, second.psk);
  t.equal((await device.register('spot-1')).code, '4.03');
  t.equal(await registers(t, scampi, second.psk), '2.01');
  await scampi.restart();
  t.equal((await device.exchange(ASK)).code, '4.03');
});

test('a bootstrap in clear does not replace credentials that were set meanwhile', async (t) => {
  const { scampi, api, status } = await setUp(t, { key: 'new', keyInClear: true });
  const device = await scampi.device();
  await takeAccount(device);
  await api.put('/api/security/spot-1', pskOf('spot-1'));
  await device.serve({ code: '2.04' });
  t.match(await status(), { status: 'FAILED', reason: /credentials changed meanwhile/ });
  t.equal(await registers(t, scampi, pskOf('spot-1')), '2.01');
});

test('a bootstrap over DTLS does not replace credentials that were set meanwhile', async (t) => {
  const { scampi, api, status } = await setUp(t, {});
  const device = await keyedDevice(t, scampi, 'boot-1', 'spot-1/bootstrap');
  await takeAccount(device);
  await api.put('/api/security/spot-1', pskOf('spot-1'));
  await device.serve({ code: '2.04' });
  t.match(await status(), { status: 'FAILED', reason: /credentials changed meanwhile/ });
  t.equal(await registers(t, scampi, pskOf('spot-1')), '2.01');
});
