import t from 'tap';
import { addAccount } from '../../enforcer/callers.js';
import { faceApi } from '../../helpers/fiware.js';
import { at, BATTERY, REBOOT, startAgent, TEMPERATURE, tenantOf, unasked } from './setup.js';

const scampi = await startAgent(t, { SCAMPI_IOTA_PORT: '0' });
const refusal = ({ status, body }) => `${status} ${body.name}`;
const NO_LISTS = { attributes: [], lazy: [], commands: [], static_attributes: [] };

t.test('answers about without credentials, also on its own port', async (t) => {
  const port = scampi.server.facePorts.SCAMPI_IOTA_PORT;
  const about = await (await fetch(`http://127.0.0.1:${port}/iot/about`)).json();
  t.match(about, { libVersion: '2.7.0', port: String(port), baseRoot: '/', version: /^\d/ });
  const closed = await fetch(`http://127.0.0.1:${port}/iot/devices`);
  t.equal(`${closed.status} ${(await closed.json()).name}`, '401 UNAUTHORIZED');
  t.equal(refusal(await scampi.api.get('/iot/nothing')), '404 NOT_FOUND');
});

t.test('shows and sets the level of the log', async (t) => {
  t.equal((await scampi.api.put('/admin/log?level=warning')).status, 200);
  t.same((await scampi.api.get('/admin/log')).body, { level: 'WARN' });
  t.same((await scampi.api.put('/admin/log?level=loud')).body, { error: 'invalid log level' });
});

t.test('keeps groups, and changes only the keys given', async (t) => {
  const { iot, addGroup, groupPath } = tenantOf(scampi, 'Groups');
  await addGroup({ trust: 'a token', colour: 'red', service: 'other', attributes: [TEMPERATURE] });
  await tenantOf(scampi, 'groups', '/other').addGroup({ resource: '/second' });
  t.equal((await iot.put(groupPath, { lazy: [BATTERY], trust: '***' })).status, 204);
  const group = {
    ...NO_LISTS,
    ...{ resource: '/Groups', apikey: '', entity_type: 'Spot', colour: 'red', trust: '***' },
    ...{ attributes: [TEMPERATURE], lazy: [BATTERY], service: 'groups', subservice: '/path' },
  };
  t.same((await iot.get('/iot/services')).body, { count: 1, services: [group] });
  const all = await faceApi(scampi, '', 'groups', '/*').get('/iot/services?limit=1&offset=1');
  t.match(all.body, { count: 2, services: [{ resource: '/second' }] });

  const moved = { cbHost: '127.0.0.1:1' };
  t.equal(refusal(await iot.put(groupPath, { ...moved, trust: '***' })), '400 WRONG_SYNTAX');
  await iot.put(groupPath, moved);
  t.equal((await iot.get('/iot/services')).body.services[0].trust, undefined);
  t.equal((await iot.delete(groupPath)).status, 204);
  t.equal(refusal(await iot.delete(groupPath)), '404 DEVICE_GROUP_NOT_FOUND');
});

t.test('refuses a bad group by name, and stores none of its batch', async (t) => {
  const { iot, addGroup, groupPath } = tenantOf(scampi, 'first');
  const other = tenantOf(scampi, 'second').iot;
  await addGroup();
  const post = (group) =>
    other.post('/iot/services', {
      services: [
        { resource: '/good', apikey: '' },
        { resource: '/bad', apikey: '', ...group },
      ],
    });
  for (const [group, expected, message] of [
    [{ resource: 'first/' }, '409 DUPLICATE_GROUP', /first/],
    [{ resource: '/good' }, '409 DUPLICATE_GROUP', /good/],
    [{ apikey: undefined }, '400 WRONG_SYNTAX', /apikey/],
    [{ cbHost: 'ftp://127.0.0.1' }, '400 WRONG_SYNTAX', /cbHost/],
    [{ cbHost: 'user:password@127.0.0.1' }, '400 WRONG_SYNTAX', /no password/],
    [{ entityNameExp: 'id +' }, '400 INVALID_EXPRESSION', /entityNameExp/],
    [{ lazy: [{ name: 'nothing', type: 'Text' }] }, '400 OMA_MAPPING_NOT_FOUND', /nothing/],
  ]) {
    const answer = await post(group);
    t.equal(refusal(answer), expected);
    t.match(answer.body.message, message);
  }
  t.equal((await other.get('/iot/services')).body.count, 0);
  t.equal(refusal(await other.put(groupPath, {})), '403 MISMATCHED_SERVICE');
  t.equal(refusal(await iot.delete('/iot/services?resource=/first')), '400 MISSING_HEADERS');
  t.equal(refusal(await faceApi(scampi, '', 'first').get('/iot/services')), '400 MISSING_HEADERS');
});

t.test('keeps devices, and makes an entity that outlives its device', async (t) => {
  const { iot, entity } = tenantOf(scampi, 'devices');
  const own = {
    commands: [REBOOT],
    static_attributes: [{ name: 'floor', type: 'Number', value: 3 }],
    timezone: 'Europe/Madrid',
  };
  const made = await iot.post('/iot/devices', { devices: [{ device_id: 'a/b', ...own }] });
  t.same([made.status, made.body], [201, {}]);
  const path = '/iot/devices/a%2Fb';
  const names = { device_id: 'a/b', entity_name: 'Thing:a%2Fb', entity_type: 'Thing' };
  const shown = { ...NO_LISTS, ...names, ...own, service: 'devices', service_path: '/path' };
  t.same((await iot.get('/iot/devices')).body, { count: 1, devices: [shown] });
  t.equal((await iot.put(path, { ...shown, attributes: [TEMPERATURE] })).status, 204);
  t.same((await iot.get(path)).body, { ...shown, attributes: [TEMPERATURE] });
  t.equal(refusal(await iot.put(path, { entity_name: 'Other' })), '400 BAD_REQUEST');
  t.equal(refusal(await tenantOf(scampi, 'stranger').iot.get(path)), '404 DEVICE_NOT_FOUND');

  t.equal((await iot.delete(path)).status, 204);
  t.equal(refusal(await iot.get(path)), '404 DEVICE_NOT_FOUND');
  t.same(await entity('Thing:a%2Fb'), {
    id: 'Thing:a%2Fb',
    type: 'Thing',
    floor: { type: 'Number', value: 3, metadata: {} },
    reboot_status: { type: 'commandStatus', value: 'UNKNOWN', metadata: {} },
    reboot_info: { type: 'commandResult', value: ' ', metadata: {} },
  });
});

t.test('refuses a bad device by name, and stores none of its batch', async (t) => {
  const { iot, orion } = tenantOf(scampi, 'refused');
  const mapping = { lwm2mResourceMapping: { a: { objectType: 3, objectInstance: 'x' } } };
  for (const [device, expected, message] of [
    [{ device_id: 'good' }, '409 DUPLICATE_DEVICE_ID', /good/],
    [{ device_id: 'x'.repeat(255) }, '400 WRONG_SYNTAX', /entity_name/],
    [{ attributes: [at('a(b)', '/3/0/9')] }, '400 WRONG_SYNTAX', /attributes\[0].name/],
    [{ attributes: [at('type', '/3/0/9')] }, '400 WRONG_SYNTAX', /named type/],
    [{ attributes: [at('key', '/0/0/5')] }, '400 WRONG_SYNTAX', /secret/],
    [{ attributes: [at('a', '/3/0')] }, '400 OMA_MAPPING_NOT_FOUND', /"a"/],
    [{ attributes: [at('a', 'b', { expression: '1 +' })] }, '400 INVALID_EXPRESSION', /"a"/],
    [{ lazy: [{ ...BATTERY, entity_name: 'Other' }] }, '400 WRONG_SYNTAX', /entity_name/],
    [{ trust: 'sesame' }, '400 WRONG_SYNTAX', /trust" is only for groups/],
    [{ commands: [{ ...REBOOT, name: 'c'.repeat(250) }] }, '400 WRONG_SYNTAX', /_status/],
    [{ internal_attributes: mapping }, '400 WRONG_SYNTAX', /objectInstance/],
    [
      { static_attributes: [at('p', undefined, { type: 'geo:point', value: 'x' })] },
      '400 WRONG_SYNTAX',
      /"p"/,
    ],
  ]) {
    const devices = [{ device_id: 'good' }, { device_id: 'bad', ...device }];
    const answer = await iot.post('/iot/devices', { devices });
    t.equal(refusal(answer), expected);
    t.match(answer.body.message, message);
  }
  t.equal(refusal(await iot.post('/iot/devices', '{"devices": [')), '400 WRONG_SYNTAX');
  t.equal((await iot.get('/iot/devices')).body.count, 0);
  t.same((await orion.get('/entities')).body, []);
});

t.test('needs the service and the endpoint for a device, and an admin for a group', async (t) => {
  const { iot, addDevice } = tenantOf(scampi, 'guarded');
  const access = { services: ['guarded'], endpoints: ['mine-*'] };
  const headers = await addAccount(scampi, 'olga', 'operator', access);
  const provision = (api, id) =>
    api.post('/iot/devices', { devices: [{ device_id: id }] }, headers);
  await addDevice('theirs');
  t.equal((await provision(iot, 'mine-1')).status, 201);
  t.equal(refusal(await provision(iot, 'theirs-2')), '403 FORBIDDEN');
  t.equal((await provision(tenantOf(scampi, 'elsewhere').iot, 'mine-2')).status, 403);
  t.equal((await iot.delete('/iot/devices/theirs', undefined, headers)).status, 403);
  t.match((await iot.get('/iot/devices', undefined, headers)).body, { count: 1 });
  t.equal((await iot.post('/iot/services', { services: [] }, headers)).status, 403);
});

t.test('refuses a command or a lazy write without write on the device, by any route', async (t) => {
  const { iot, addDevice, register, values } = tenantOf(scampi, 'steered');
  const access = { services: ['steered'], endpoints: ['own-*'] };
  const headers = await addAccount(scampi, 'otto', 'operator', access);
  const keys = { commands: [REBOOT], lazy: [at('zone', '/3/0/15', { type: 'Text' })] };
  for (const id of ['own-1', 'foreign']) await addDevice(id, keys);
  const device = await register('foreign');
  async function statuses(id, name) {
    const attrs = { [name]: { value: 'x' } };
    const batch = { actionType: 'update', entities: [{ id, ...attrs }] };
    const attributes = [{ name, value: 'x' }];
    const v1 = { contextElements: [{ id, type: 'Thing', attributes }], updateAction: 'UPDATE' };
    const all = [];
    for (const [method, path, body] of [
      ['patch', `/orion/v2/entities/${id}/attrs`, attrs],
      ['post', `/orion/v2/entities/${id}/attrs`, attrs],
      ['put', `/orion/v2/entities/${id}/attrs/${name}`, attrs[name]],
      ['post', '/orion/v2/entities?options=upsert', { id, type: 'Thing', ...attrs }],
      ['post', '/orion/v2/op/update', batch],
      ['post', '/op/update', batch],
      ['post', '/orion/v1/updateContext', v1],
      ['post', '/v1/updateContext', v1],
    ]) {
      all.push((await iot[method](path, body, headers)).status);
    }
    return all;
  }
  for (const name of ['reboot', 'zone'])
    t.same(await statuses('foreign', name), Array(8).fill(403));
  t.same(await unasked(device), []);
  t.same(await values('foreign', 'reboot_status'), { reboot_status: 'UNKNOWN' });
  t.same(await statuses('own-1', 'reboot'), [204, 204, 204, 204, 204, 204, 200, 200]);
});
