import t from 'tap';
import {
  at,
  BATTERY,
  HUMIDITY,
  observed,
  REBOOT,
  startAgent,
  TEMPERATURE,
  tenantOf,
  text,
  unasked,
} from './setup.js';

const scampi = await startAgent(t);
const idsOf = async ({ orion }) =>
  (await orion.get('/entities?attrs=none')).body.map(({ id }) => id);

t.test('provisions a client by its prefix, and gives its name the form of an id', async (t) => {
  const tenant = tenantOf(scampi, 'auto');
  await tenant.addGroup({ apikey: 'older', type: 'Other' });
  await tenant.addGroup();
  for (const name of ['a b', 'a%20b', 'é/#<', 'é'.repeat(100)]) await tenant.register(name);
  await tenant.register('no-group', { path: ['rd'] });
  t.same(await idsOf(tenant), ['a%20b:Spot', 'a%2520b:Spot', '%C3%A9%2F%23%3C:Spot']);
  t.match((await tenant.iot.get('/iot/devices/a%20b')).body, { entity_type: 'Spot' });

  await tenant.iot.put(tenant.groupPath, { autoprovision: false });
  await tenant.register('unwanted');
  await tenant.iot.put(tenant.groupPath, { entityNameExp: '"urn:" + type + ":" + id' });
  await tenant.addDevice('wanted', { entity_name: undefined, entity_type: 'Spot' });
  t.same((await idsOf(tenant)).slice(3), ['urn:Spot:wanted']);
});

t.test('takes up the clients that are there when a group appears', async (t) => {
  const tenant = tenantOf(scampi, 'late');
  const device = await tenant.register('early');
  await scampi.api.post('/api/rest/early/3303/0/5700/observe');
  await device.notify(await observed(device, 1), 2, '2');
  await tenant.addGroup({ attributes: [TEMPERATURE, HUMIDITY] });
  t.same(await tenant.values('early:Spot', 'temperature'), { temperature: 2 });
  t.equal((await observed(device, 50)).path, '/3304/0/5700');
  await tenant.reaches('early:Spot', { humidity: 50 });

  await tenant.addDevice('own-type', { entity_type: 'Lamp' });
  t.equal((await tenant.iot.delete(`${tenant.groupPath}&device=true`)).status, 204);
  t.match((await tenant.iot.get('/iot/devices')).body, {
    count: 1,
    devices: [{ device_id: 'own-type' }],
  });
  t.match(await device.nextRequest(), { path: '/3304/0/5700', observe: 1 });
});

t.test('lets a device inherit from its group, and win by name', async (t) => {
  const tenant = tenantOf(scampi, 'heirs');
  const mapped = (objectType, more) => ({ objectType, objectResource: '5700', ...more });
  await tenant.addGroup({
    attributes: [at('heat'), at('wet')],
    static_attributes: [{ name: 'floor', type: 'Number', value: 1 }],
    internal_attributes: [
      { lmw2mResourceMapping: { heat: mapped(3303, { objecInstance: 0 }) } },
      { lwm2mResourceMapping: { wet: mapped(3304, { objectInstance: 0 }) } },
    ],
  });
  await tenant.addDevice('heir', {
    static_attributes: [{ name: 'floor', type: 'Number', value: 2 }],
    internal_attributes: { lwm2mResourceMapping: { heat: mapped(3303, { objectInstance: 1 }) } },
  });
  const device = await tenant.register('heir', { path: ['rd'], links: '</3303>,</3304>' });
  t.equal((await observed(device, 1)).path, '/3303/1/5700');
  t.equal((await observed(device, 2)).path, '/3304/0/5700');
  await tenant.reaches('heir', { heat: 1, wet: 2, floor: 2 });
});

t.test('finds resources by the names of the object table', async (t) => {
  const tenant = tenantOf(scampi, 'names');
  const paths = {
    'battery level': '/3/0/9',
    Latitude: '/6/0/0',
    'Temperature Sensor#1': '/3303/1/5700',
    'Humidity%20Sensor': '/3304/0/5700',
    'Power Control': '/3312/0/5850',
  };
  await tenant.addDevice('named', { attributes: Object.keys(paths).map((name) => at(name)) });
  const device = await tenant.register('named', { links: '</3>,</6>,</3303>,</3304>,</3312>' });
  for (const path of Object.values(paths)) t.equal((await observed(device, 1)).path, path);
  await device.update();
  t.hasStrict(await tenant.entity('named', 'options=keyValues'), {
    'battery%20level': 1,
    'Temperature%20Sensor%231': 1,
    'Humidity%20Sensor': 1,
    'Power%20Control': true,
  });
  const inUrl = '/entities/named/attrs/Temperature%20Sensor%231';
  t.equal((await tenant.orion.get(inUrl)).body.value, 1, 'a URL takes the name as it is shown');
});

t.test("takes the name of a user's object for its first mandatory resource", async (t) => {
  const item = (id, need) =>
    `<Item ID="${id}"><Name>R${id}</Name><Operations>R</Operations><Type>Float</Type>
     <Mandatory>${need}</Mandatory></Item>`;
  const items = item(1, 'Optional') + item(9, 'Mandatory') + item(4, 'Mandatory');
  const object = `<Name>Well</Name><ObjectID>40000</ObjectID><Resources>${items}</Resources>`;
  await scampi.api.post('/api/objects', `<LWM2M><Object>${object}</Object></LWM2M>`);
  const tenant = tenantOf(scampi, 'wells');
  await tenant.addDevice('well', { attributes: [at('Well Sensor')] });
  await scampi.restart();
  const device = await tenant.register('well', { links: '</40000/0>' });
  t.equal((await observed(device, 1)).path, '/40000/0/4');
});

t.test('gives a client to one tenant alone, whoever else has its id', async (t) => {
  const [first, second] = [tenantOf(scampi, 'one'), tenantOf(scampi, 'two')];
  const keys = { attributes: [TEMPERATURE], lazy: [BATTERY], commands: [REBOOT], timestamp: false };
  await second.addGroup();
  for (const tenant of [first, second]) await tenant.addDevice('twin', keys);
  t.equal((await first.set('twin', 'reboot', '')).status, 204, 'the oldest has an absent client');

  const device = await second.register('twin');
  t.equal((await observed(device, 20)).path, '/3303/0/5700', "the first's command is not sent");
  await first.reaches('twin', { reboot_status: 'ERROR' });
  const [read] = await Promise.all([second.values('twin', 'battery'), device.serve(text(80))]);
  t.same(read, { battery: 80 });

  async function checkFirstHasNothing() {
    t.same(await first.values('twin', 'temperature', 'battery'), {});
    t.equal((await first.set('twin', 'reboot', '')).status, 422);
    const query = { entities: [{ id: 'twin' }] };
    t.same((await first.iot.post('/op/query', query)).body, [{ id: 'twin', type: 'Thing' }]);
  }
  await checkFirstHasNothing();
  t.same(await unasked(device), []);
  await device.deregister();
  await scampi.restart();
  await checkFirstHasNothing();
  t.same(await second.values('twin', 'temperature', 'battery'), { temperature: 20, battery: 80 });
});

t.test("moves a client that registers under another tenant's group", async (t) => {
  const [before, after] = [tenantOf(scampi, 'before'), tenantOf(scampi, 'after')];
  for (const tenant of [before, after]) await tenant.addGroup({ attributes: [TEMPERATURE] });
  for (const [tenant, value] of [
    [before, 1],
    [after, 2],
  ]) {
    await observed(await tenant.register('mover'), value);
    await tenant.reaches('mover:Spot', { temperature: value });
  }
  t.same(await before.values('mover:Spot', 'temperature'), { temperature: 1 });
});

t.test('takes up a client that registered while the face was off', async (t) => {
  const tenant = tenantOf(scampi, 'paused');
  await tenant.addGroup({ attributes: [TEMPERATURE] });
  await scampi.restart({ SCAMPI_FACES: 'orion' });
  const device = await tenant.register('meanwhile');
  await scampi.restart({ SCAMPI_FACES: 'all' });
  t.equal((await observed(device, 7)).path, '/3303/0/5700');
  await tenant.reaches('meanwhile:Spot', { temperature: 7 });
});
