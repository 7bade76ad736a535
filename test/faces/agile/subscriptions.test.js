import { once } from 'node:events';
import { request } from 'node:http';
import t from 'tap';
import { AS_ADMIN } from '../../helpers/api.js';
import { eventually } from '../../helpers/basics.js';
import { startAgile } from './setup.js';

const scampi = await startAgile(t, { SCAMPI_CORS_ORIGINS: '*,https://app.example' });
const { agile, api, clock, observes } = scampi;
const spot = await scampi.spot('spot');
const SPOT = '/device/lwm2mspot';
const [TEMPERATURE, BATTERY] = ['/3303/0/5700', '/3/0/9'];
const STREAM = 'lwm2mspot/Temperature/subscribe';

t.test('observes from Subscribe until Unsubscribe, also through a restart', async (t) => {
  t.equal((await agile.post(`${SPOT}/Temperature/subscribe`)).status, 204);
  await observes('spot', TEMPERATURE);
  await scampi.restart();
  spot.set(TEMPERATURE, 19);
  await eventually(
    async () => (await agile.get(`${SPOT}/Temperature/lastUpdate`)).body.value === '19',
  );
  t.same(await scampi.observed('spot'), [TEMPERATURE]);
  t.equal((await agile.delete(`${SPOT}/Temperature/subscribe`)).status, 204);
  await observes('spot');
  t.equal((await agile.delete(`${SPOT}/Temperature/subscribe`)).status, 204, 'again');
  t.equal((await agile.delete(`${SPOT}/Nothing/subscribe`)).status, 404);
});

t.test("neither ends a user's observer, nor is ended by it", async (t) => {
  const observer = `/api/rest/spot${BATTERY}/observe`;
  t.ok((await api.post(observer)).status < 300);
  await agile.post(`${SPOT}/3_0_9/subscribe`);
  await agile.post(`${SPOT}/Temperature/subscribe`);
  await observes('spot', BATTERY, TEMPERATURE);
  t.equal((await agile.delete(`${SPOT}/connection`)).status, 204);
  await observes('spot', BATTERY);

  await agile.post(`${SPOT}/3_0_9/subscribe`);
  t.ok((await api.delete(observer)).status < 300);
  await agile.get(`${SPOT}/3_0_0`);
  t.same(await scampi.observed('spot'), [BATTERY]);
  await agile.delete(`${SPOT}/connection`);
  await observes('spot');
});

t.test('sends each record to a WebSocket, and observes only while one is open', async (t) => {
  const [first, second] = [await scampi.socket(STREAM), await scampi.socket(STREAM)];
  await observes('spot', TEMPERATURE);
  first.socket.close();
  await first.closed;
  await agile.delete(`${SPOT}/Temperature/subscribe`);
  spot.set(TEMPERATURE, 23.5);
  t.same(await eventually(() => second.records.find(({ value }) => value === '23.5')), {
    deviceID: 'lwm2mspot',
    componentID: 'Temperature',
    value: '23.5',
    unit: 'Cel',
    format: 'FLOAT',
    lastUpdate: clock.now(),
  });
  second.socket.terminate();
  await observes('spot');
});

t.test('closes its WebSockets at a Disconnect and at a stop', async (t) => {
  const disconnected = await scampi.socket(STREAM);
  await agile.delete(`${SPOT}/connection`);
  t.equal(await disconnected.closed, 1000);
  const stopped = await scampi.socket(STREAM);
  await observes('spot', TEMPERATURE);
  await scampi.restart();
  t.equal(await stopped.closed, 1001);
  await observes('spot');
});

t.test('judges a handshake as a route, and a password by its Origin', async (t) => {
  const { token } = (await api.post('/api/accounts/admin/tokens', {})).body;
  const from = (origin) => ({ ...AS_ADMIN, origin });
  for (const [status, path, headers] of [
    [401, STREAM, {}],
    [403, STREAM, await scampi.account('stranger', 'viewer', ['other'])],
    [403, STREAM, from('https://elsewhere.example')],
    [404, 'lwm2mnobody/3_0_9/subscribe'],
    [404, 'lwm2mspot/Nothing/subscribe'],
    [101, STREAM, from('https://app.example')],
    [101, STREAM, from(scampi.httpUrl)],
    [101, `${STREAM}?access_token=${token}`, { origin: 'https://elsewhere.example' }],
  ]) {
    const opened = await scampi.socket(path, headers);
    t.equal(opened.status ?? 101, status);
    opened.socket?.close();
    await opened.closed;
  }
  t.equal((await api.get(`/agile-core/ws/device/${STREAM}`)).status, 426);
});

t.test('ends a WebSocket whose account has lost its right, or that says too much', async (t) => {
  const gone = await scampi.socket(STREAM, await scampi.account('leaver', 'viewer', ['spot']));
  await api.delete('/api/accounts/leaver');
  await clock.advance({ seconds: 15 });
  t.equal(await gone.closed, 1008);
  const talker = await scampi.socket(STREAM);
  talker.socket.send('x'.repeat(2000));
  t.equal(await talker.closed, 1009);
  await observes('spot');
});

t.test('takes 50 WebSockets of one caller', async (t) => {
  const caller = await scampi.account('many', 'viewer', ['spot']);
  const all = [];
  while (all.length < 50) all.push(await scampi.socket(STREAM, caller));
  t.same(await scampi.socket(STREAM, caller), { status: 429 });
  await agile.delete(`${SPOT}/connection`);
  t.same(new Set(await Promise.all(all.map(({ closed }) => closed))), new Set([1000]));
});

t.test('answers a faulty handshake, and serves any other upgrade as a plain request', async (t) => {
  async function statusOf(method, path, upgrade, body) {
    const headers = { ...AS_ADMIN, connection: 'Upgrade', upgrade };
    const call = request(`${scampi.httpUrl}/agile-core${path}`, { method, headers }).end(body);
    return (await once(call, 'response'))[0].resume().statusCode;
  }
  t.equal(await statusOf('GET', `/ws/device/${STREAM}`, 'websocket'), 400);
  t.equal(await statusOf('POST', `/api${SPOT}/1_0_5`, 'h2c', '{"value":7}'), 204);
  t.equal(spot.get('/1/0/5'), 7);
});
