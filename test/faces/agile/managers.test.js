import t from 'tap';
import { PROTOCOL, startAgile } from './setup.js';

const scampi = await startAgile(t);
const { agile, api } = scampi;
const statusOf = async (call) => (await call).status;
const listed = async (headers) =>
  (await agile.get('/devices', undefined, headers)).body.map(({ address }) => address);

t.test('lists a client from its first registration, also once it has left', async (t) => {
  t.same(await listed(), []);
  await scampi.spot('spot-1');
  await (await scampi.spot('gone')).stop();
  t.same(await listed(), ['gone', 'spot-1']);
  const { streams, ...definition } = (await agile.get('/devices/lwm2mspot_2d1')).body;
  t.same(definition, {
    deviceId: 'lwm2mspot_2d1',
    address: 'spot-1',
    name: 'spot-1',
    description: '',
    protocol: PROTOCOL,
    path: '/org/eclipse/agail/Device/lwm2mspot_2d1',
  });
  t.same(streams, (await agile.get('/device/lwm2mspot_2d1/profile')).body);
  t.same((await agile.get('/protocols/devices')).body, [
    { id: 'spot-1', protocol: PROTOCOL, name: 'spot-1', status: 'CONNECTED' },
  ]);
  for (const id of ['lwm2mnobody', 'spot-1'])
    t.equal(await statusOf(agile.get(`/devices/${id}`)), 404);
});

t.test('keeps a name and a description through a restart', async (t) => {
  const path = '/devices/lwm2mspot_2d1';
  const changed = { ...(await agile.get(path)).body, name: 'Hall', description: 'By the door' };
  t.equal(await statusOf(agile.put(path, changed)), 204);
  for (const body of [{ name: ' ' }, { deviceId: 'lwm2mgone' }, { description: 'x'.repeat(4097) }])
    t.equal(await statusOf(agile.put(path, { ...changed, name: 'Lost', ...body })), 400);
  await scampi.restart();
  t.same((await agile.get(path)).body, changed);
  t.same((await agile.get('/devices')).body[1], changed);
  t.match((await agile.get('/protocols/devices')).body, [{ name: 'Hall' }]);
});

t.test('leaves a deleted device out until it registers anew, or is registered', async (t) => {
  const device = await scampi.registered('old');
  t.equal(await statusOf(agile.delete('/devices/lwm2mold')), 204);
  await device.update();
  await scampi.restart();
  t.equal(await statusOf(agile.get('/device/lwm2mold/status')), 404, 'an Update is not enough');
  await device.deregister();
  t.same(await listed(), ['gone', 'spot-1']);
  await device.register('old');
  await device.deregister();
  t.same(await listed(), ['gone', 'old', 'spot-1']);

  await agile.delete('/devices/lwm2mold');
  const overview = { id: 'old', protocol: PROTOCOL, name: null, status: 'AVAILABLE' };
  t.same((await agile.post('/devices/typeof', overview)).body, ['LwM2M']);
  t.same((await agile.post('/devices/typeof', { id: 'nobody' })).body, []);
  t.equal(await statusOf(agile.post('/devices', { overview, type: 'BLE' })), 400);
  t.equal(await statusOf(agile.post('/devices', { overview: { id: 'x' }, type: 'LwM2M' })), 404);
  t.same(await listed(), ['gone', 'spot-1']);
  t.match((await agile.post('/devices', { overview, type: 'LwM2M' })).body, { address: 'old' });
  t.same(await listed(), ['gone', 'old', 'spot-1']);
});

t.test('has one protocol, whose discovery always runs', async (t) => {
  t.same((await agile.get('/protocols')).body, [
    { name: 'LwM2M', id: 'LwM2M', dbusInterface: PROTOCOL, status: 'AVAILABLE' },
  ]);
  for (const verb of ['post', 'delete']) {
    t.equal(await statusOf(agile[verb]('/protocols/discovery')), 204);
    t.equal(await statusOf(agile[verb]('/protocols/BLE')), 501);
  }
  t.same((await agile.get('/protocols/discovery')).body, [{ name: 'LwM2M', status: 'RUNNING' }]);
});

t.test('judges each route by the endpoint name', async (t) => {
  const viewer = await scampi.account('viewer', 'viewer', ['spot-*']);
  t.same(await listed(viewer), ['spot-1']);
  await scampi.registered('other');
  t.equal((await agile.get('/protocols/devices', undefined, viewer)).body.length, 1);
  for (const [status, verb, path, body] of [
    [200, 'get', '/device/lwm2mspot_2d1/3_0_9'],
    [200, 'post', '/devices/typeof', { id: 'spot-1' }],
    [403, 'get', '/device/lwm2mgone/status'],
    [403, 'get', '/devices/lwm2mnobody'],
    [403, 'post', '/devices/typeof', { id: 'gone' }],
    [403, 'post', '/devices', { overview: { id: 'spot-1' }, type: 'LwM2M' }],
    [403, 'post', '/device/lwm2mspot_2d1/execute/3_0_4'],
    [403, 'post', '/device/lwm2mspot_2d1/3_0_9/subscribe'],
    [403, 'delete', '/devices/lwm2mspot_2d1'],
  ])
    t.equal(await statusOf(agile[verb](path, body, viewer)), status, `${verb} ${path}`);
  t.equal(
    await statusOf(api.get('/agile-core/api/devices', undefined, { authorization: '' })),
    401,
  );
});
