import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { consoleRoutes } from '#dist/server/console/routes.js';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { addAccount } from '../enforcer/callers.js';
import { startApi } from '../helpers/api.js';
import { tempFolder } from '../helpers/basics.js';
import { faceApi, startFaces } from '../helpers/fiware.js';
import { startScampi } from '../helpers/scampi.js';

t.test('says at / that the page is not built', async (t) => {
  const api = await startApi(t, consoleRoutes(join(tempFolder(), 'none')));
  t.match(await api.inject('/'), { statusCode: 503, payload: /console is not built/ });
});

t.test('serves the built files and no others, under a strict policy', async (t) => {
  const folder = tempFolder();
  writeFileSync(join(folder, 'index.html'), '<!doctype html>');
  writeFileSync(join(folder, 'index-a1B2c3_4.js'), '');
  const api = await startApi(t, consoleRoutes(folder));

  const { headers } = await api.inject('/');
  t.match(headers, { 'content-type': /^text\/html/, 'cache-control': 'no-cache' });
  t.match(headers['content-security-policy'], /^default-src 'none'/);
  t.notMatch(headers['content-security-policy'], /unsafe|\*|data:|https?:/);
  t.match((await api.inject('/console/index-a1B2c3_4.js')).headers, {
    'content-type': /^text\/javascript/,
    'cache-control': /immutable/,
  });
  writeFileSync(join(folder, 'later.js'), '');
  t.equal((await api.inject('/console/later.js')).statusCode, 404);
});

t.test("gives a viewer its device's objects and last values, also once it has left", async (t) => {
  const scampi = await startScampi(t, { SCAMPI_AUTO_OBSERVE: '' });
  const { api, clock, coapUrl } = scampi;
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['spot-*'] });
  const objects = () => api.get('/api/rest/spot-1/objects', undefined, viewer);
  t.equal((await objects()).status, 404);

  const device = new SimulatedDevice({
    endpoint: 'spot-1',
    serverUrl: coapUrl,
    clock,
    intervalSeconds: 0,
  });
  await device.start();
  device.set('/3303/1/5700', 21.5);
  await api.get('/api/rest/spot-1/3303/1/5700');
  const values = [{ url: '/3303/1/5700', value: 21.5 }];
  const temperature = (await objects()).body.find(({ id }) => id === 3303);
  t.hasStrict(temperature, { name: 'Temperature', instances: [0, 1], values });
  t.hasStrict(
    temperature.resources.find(({ id }) => id === 5700),
    { name: 'Sensor Value', type: 'FLOAT', operations: 'R' },
  );

  await device.stop();
  const { body } = await objects();
  t.equal(body.length, 1);
  t.hasStrict(body[0], { id: 3303, instances: [1], values });
});

t.test('names the ports for devices, and no faces by default', async (t) => {
  const { api, server } = await startScampi(t);
  const { coap, coaps } = (await api.get('/api/ports')).body;
  t.strictSame([coap, coaps], [server.coapUrl, server.coapsUrl]);
  t.strictSame((await api.get('/api/faces')).body, { faces: [], tenants: [] });
});

t.test('names the faces that are on, and only the tenants that the caller may read', async (t) => {
  const scampi = await startFaces(t, { SCAMPI_FACES: 'sth,orion' });
  const orion = (tenant) => faceApi(scampi, '/orion/v2', tenant);
  const subscription = {
    subject: { entities: [{ id: 'Bench' }] },
    notification: { http: { url: scampi.httpUrl } },
  };
  for (const tenant of ['Town_B', undefined]) await orion(tenant).post('/entities', { id: 'Lamp' });
  await orion('town_b').post('/subscriptions', subscription);
  const { headers } = await orion('town_a').post('/subscriptions', subscription);
  const viewer = await addAccount(scampi, 'vera', 'viewer', { services: ['TOWN_*'] });
  const survey = async (caller) => (await scampi.api.get('/api/faces', undefined, caller)).body;

  t.strictSame(await survey(), {
    faces: ['orion', 'sth'],
    tenants: ['default', 'town_a', 'town_b'],
  });
  t.strictSame((await survey(viewer)).tenants, ['town_a', 'town_b']);
  await orion('town_a').delete(`/subscriptions/${headers.get('location').split('/').at(-1)}`);
  t.strictSame((await survey(viewer)).tenants, ['town_b']);
});

t.test("counts a tenant's rules by service path, for those who may read it", async (t) => {
  const scampi = await startFaces(t, { SCAMPI_FACES: 'perseo' });
  const action = { type: 'update', parameters: { name: 'seen', value: 'yes' } };
  const places = [
    ['town', '/b'],
    ['town', '/a'],
    ['town', '/b'],
    ['park', '/c'],
  ];
  for (const [index, place] of places.entries()) {
    const rule = { name: `rule${index}`, text: 'select * from iotEvent', action };
    await faceApi(scampi, '/perseo', ...place).post('/rules', rule);
  }
  const viewer = await addAccount(scampi, 'vera', 'viewer', { services: ['town'] });
  const ask = (path) => scampi.api.get(`/api/faces${path}`, undefined, viewer);

  t.strictSame((await ask('')).body.tenants, ['town']);
  t.strictSame((await ask('/rule-paths/Town')).body, [
    { path: '/a', rules: 1 },
    { path: '/b', rules: 2 },
  ]);
  t.equal((await ask('/rule-paths/park')).status, 403);
  t.match(await scampi.api.get('/api/faces/rule-paths/to-wn'), {
    status: 400,
    body: { message: /tenant name/ },
  });
});
