import t from 'tap';
import { addAccount } from '../../../enforcer/callers.js';
import { eventually } from '../../../helpers/basics.js';
import { startReceiver } from '../../../helpers/receiver.js';
import { REBOOT, tenantOf } from '../../iot-agent/setup.js';
import { startRules } from './helpers.js';

const rules = await startRules(t, { SCAMPI_FACES: 'perseo,orion,iot-agent' });
const { orion, values, reaches, entity, addDevice } = tenantOf(rules.scampi, 'city', '/park');
const update = (parameters) => ({ type: 'update', parameters });

t.test('converts values by the exact name of their type', async (t) => {
  const attributes = [
    ['number', '${text}', 'Number'],
    ['text', '${number}', 'Text'],
    ['flag', 'true', 'Boolean'],
    ['word', 'true', 'boolean'],
    ['time', '${number}', 'DateTime'],
    ['none', 'x', 'None'],
    ['as_${text}', '${list}'],
  ].map(([name, value, type]) => ({ name, value, type }));
  await rules.add('convert', update({ id: '${id}_copy', type: 'Copy', attributes }));
  await rules.fire('convert', { text: '12', number: 1000, list: [1] });
  await reaches('Spot1_copy', { number: 12 });
  t.strictSame(await entity('Spot1_copy', 'options=keyValues'), {
    id: 'Spot1_copy',
    type: 'Copy',
    number: 12,
    text: '1000',
    flag: true,
    word: 'true',
    time: '1970-01-01T00:00:01.000Z',
    none: null,
    as_12: [1],
  });
  await rules.fire('convert', { text: 'many', number: 1, list: [] });
  t.match(await rules.errorOf('convert'), /is no Number/);
});

t.test("writes one inline attribute to the event's entity, and removes it", async (t) => {
  await rules.add('inline', update({ name: 'abnormal', value: 'true', type: 'boolean' }));
  await rules.fire('inline');
  await reaches('Spot1', { abnormal: 'true' });
  t.match(await entity('Spot1'), { type: 'inline', abnormal: { type: 'boolean' } });
  await rules.perseo.delete('/rules/inline');
  const removal = { type: 'inline', actionType: 'DELETE', attributes: [{ name: 'abnormal' }] };
  await rules.add('remove', update(removal));
  await rules.fire('remove');
  t.ok(await eventually(async () => !(await entity('Spot1')).abnormal));
});

t.test('sets an update aside that the broker refuses', async (t) => {
  await rules.add('missing', update({ id: 'Nobody', actionType: 'UPDATE', name: 'a', value: 1 }));
  await rules.fire('missing');
  t.match(await rules.failed(/not been found|not exist/, 'dead'), { origin: 'broker://orion' });
  t.equal((await orion.get('/entities/Nobody')).status, 404);
});

t.test('writes to what a filter matches, which no value widens', async (t) => {
  for (const [id, zone] of Object.entries({ L1: 'north', L2: 'south', L3: 'north' })) {
    await orion.post('/entities?options=keyValues', { id, type: 'Lamp', zone });
  }
  const filter = { type: 'Lamp', q: 'zone==${zone}' };
  await rules.add('lamps', update({ filter, attributes: [{ name: 'on', value: true }] }));
  await rules.fire('lamps', { zone: 'north,south' });
  t.match(await rules.errorOf('lamps'), /would change what filter.q asks/);
  await rules.fire('lamps', { zone: 'north' });
  for (const id of ['L1', 'L3']) await reaches(id, { on: true });
  t.strictSame(await values('L2', 'on'), {});
});

t.test("commands a device only where the rule's account may write to it", async (t) => {
  const access = { services: ['city'], endpoints: ['own-*'] };
  const asOtto = await addAccount(rules.scampi, 'otto', 'operator', access);
  for (const id of ['own-1', 'foreign']) await addDevice(id, { commands: [REBOOT] });
  const attributes = [{ name: 'reboot', value: '', type: 'command' }];
  await rules.add('reboot', update({ id: '${target}', type: 'Thing', attributes }), asOtto);
  for (const target of ['foreign', 'own-1']) await rules.fire('reboot', { target });
  await rules.failed(/otto may not write to this device/, 'dead');
  await eventually(
    async () => (await values('own-1', 'reboot_status')).reboot_status !== 'UNKNOWN',
  );
  t.strictSame(await values('foreign', 'reboot_status'), { reboot_status: 'UNKNOWN' });
});

t.test('asks and writes an outside Orion, also after an outage and a restart', async (t) => {
  const outside = await startReceiver(t);
  outside.respond = (_call, response) => response.writeHead(503).end();
  const remote = await startRules(t, { SCAMPI_ORION_URL: outside.url });
  const attributes = [{ name: 'on', value: '${on}' }];
  await remote.add('far', update({ filter: { type: 'Lamp', idPattern: '^${p}' }, attributes }));
  await remote.fire('far', { on: true, p: 'L.' });
  await remote.failed(/503/);
  await outside.next();
  outside.respond = (_call, response) => response.end('[{"id": "L.1", "type": "Lamp"}]');
  await remote.scampi.restart();

  const { pathname, searchParams } = new URL((await outside.next()).url, outside.url);
  t.strictSame([pathname, searchParams.get('idPattern')], ['/v2/entities', '^L\\.']);
  const { url, headers, body } = await outside.next();
  t.equal(url, '/v2/op/update');
  t.match(headers, {
    'fiware-service': 'city',
    'fiware-servicepath': '/park',
    'fiware-correlator': /perseocep=/,
  });
  const entities = [{ id: 'L.1', type: 'Lamp', on: { value: true } }];
  t.strictSame(body, { actionType: 'append', entities });
});
