import t from 'tap';
import { at, BATTERY, REBOOT, startAgent, tenantOf, text, unasked } from './setup.js';

const scampi = await startAgent(t);
const { clock } = scampi;
const { addGroup, addDevice, register, values, reaches, set, iot, orion } = tenantOf(
  scampi,
  'spots',
);
const CHANGED = { code: '2.04' };
/** The value in a TLV of one short resource. */
const written = ({ payload }) => payload.subarray(2);

await addGroup({
  entityNameExp: 'id',
  lazy: [
    BATTERY,
    at('zone', '/3/0/15', { type: 'Text' }),
    at('charge', undefined, { expression: 'battery / 100' }),
  ],
  commands: [
    REBOOT,
    { name: 'lifetime', object_id: '/1/0/1' },
    { name: 'wait', object_id: '/1/0/4', expression: `"0='" + wait * 60 + "'"` },
  ],
});

t.test('reads a lazy attribute from the device, and keeps no value', async (t) => {
  const device = await register('reader');
  const asked = values('reader', 'battery', 'charge');
  t.equal((await device.serve(text(80))).path, '/3/0/9');
  t.same(await asked, { battery: 80, charge: 0.8 });
  const [refused] = await Promise.all([
    values('reader', 'battery'),
    device.serve({ code: '4.04' }),
  ]);
  t.same(refused, {});
  await device.deregister();
  t.same(await values('reader', 'battery', 'zone'), { battery: 80 }, 'absent, it gives the cache');
});

t.test('gives the cached value of a device that is silent for 5 s, or asleep', async (t) => {
  const device = await register('quiet', { b: 'UQ', lt: 0 });
  await Promise.all([values('quiet', 'battery'), device.serve(text(70))]);
  const asked = values('quiet', 'battery');
  await device.nextRequest();
  await clock.advance({ seconds: 5 });
  t.same(await asked, { battery: 70 });

  await clock.advance({ seconds: 100 });
  const before = (await unasked(device)).length;
  t.same(await values('quiet', 'battery'), { battery: 70 });
  t.equal((await set('quiet', 'zone', 'UTC')).status, 204, 'a write is queued');
  t.equal((await unasked(device)).length, before);
  await device.update();
  t.equal(`${written(await device.take(({ code }) => code === '0.03'))}`, 'UTC');
});

t.test('writes a lazy attribute, and says why that fails', async (t) => {
  const device = await register('writer');
  const [done, write] = await Promise.all([set('writer', 'zone', 'CET'), device.serve(CHANGED)]);
  t.same(
    [done.status, write.code, write.path, `${written(write)}`],
    [204, '0.03', '/3/0/15', 'CET'],
  );
  const [refused] = await Promise.all([
    set('writer', 'battery', 1),
    device.serve({ code: '4.05' }),
  ]);
  t.match(refused, { status: 422, body: { description: /4\.05/ } });
  t.match(await set('writer', 'battery', 'full'), { status: 400, body: { description: /whole/ } });
  await device.deregister();
  t.match(await set('writer', 'zone', 'CET'), { status: 422, body: { description: /registered/ } });
});

t.test('sends a command, and reports each of its states', async (t) => {
  const device = await register('doer');
  const state = () => values('doer', 'reboot', 'reboot_status', 'reboot_info');
  t.equal((await set('doer', 'reboot', '')).status, 204);
  t.same(await state(), { reboot_status: 'PENDING', reboot_info: ' ' });
  const execute = await device.serve({ ...CHANGED, ...text('Going down') });
  t.same([execute.code, execute.path, execute.payload.length], ['0.02', '/3/0/4', 0]);
  await reaches('doer', { reboot_status: 'OK', reboot_info: 'Going down' });

  await set('doer', 'reboot', 5);
  t.same(await state(), { reboot_status: 'PENDING', reboot_info: 'Going down' });
  t.equal(`${(await device.serve({ code: '4.05' })).payload}`, '5');
  await reaches('doer', { reboot_status: 'ERROR' });
  t.match((await state()).reboot_info, /4\.05/);

  await set('doer', 'lifetime', '600');
  const write = await device.serve(CHANGED);
  t.same([write.code, write.path, written(write).readInt16BE()], ['0.03', '/1/0/1', 600]);
  await reaches('doer', { lifetime_status: 'OK', lifetime_info: ' ' });
  await set('doer', 'wait', 2);
  t.equal(`${(await device.serve(CHANGED)).payload}`, "0='120'");
});

t.test('stores no value in front of a command when its entity is made anew', async (t) => {
  const device = await register('remade');
  const make = (more) => orion.post('/entities', { id: 'remade', type: 'Spot', ...more });
  const reboot = { value: 1 };
  t.equal((await make({ reboot })).body.description, 'Already Exists');
  await orion.delete('/entities/remade');
  t.match(await make({ reboot }), { status: 422, body: { description: /provides: reboot$/ } });
  t.equal((await make()).status, 201);
  await set('remade', 'reboot', 2);
  t.equal(`${(await device.serve(CHANGED)).payload}`, '2');
  await reaches('remade', { reboot_status: 'OK' });
});

t.test('keeps a command for an absent device over a restart, for a day', async (t) => {
  for (const id of ['comes', 'never', 'deleted']) {
    await addDevice(id);
    await set(id, 'reboot', null);
  }
  await iot.delete('/iot/devices/deleted');
  t.same(await values('deleted', 'reboot_status'), { reboot_status: 'ERROR' });
  await scampi.restart();
  await clock.advance({ hours: 23 });
  t.same(await values('comes', 'reboot_status'), { reboot_status: 'PENDING' });
  t.equal((await (await register('comes')).serve(CHANGED)).path, '/3/0/4');
  await reaches('comes', { reboot_status: 'OK' });
  t.same(await unasked(await register('deleted', { path: ['rd'] })), []);
  await clock.advance({ hours: 1, seconds: 1 });
  await reaches('never', { reboot_status: 'ERROR', reboot_info: 'EXPIRED' });
});

t.test('reports a command that was with the device when the server stopped', async (t) => {
  const device = await register('cut');
  await set('cut', 'reboot', '');
  await device.nextRequest();
  await scampi.restart();
  await reaches('cut', { reboot_status: 'ERROR' });
  t.match((await values('cut', 'reboot_info')).reboot_info, /may have run/);
});

t.test('serves the provider routes in both versions', async (t) => {
  const device = await register('asked');
  const entities = [{ id: 'asked', type: 'Spot', isPattern: 'false' }];
  const ask = async (path, body, reply) =>
    (await Promise.all([iot.post(path, body), device.serve(reply)]))[0];
  t.same((await ask('/v2/op/query', { entities, attrs: ['battery'] }, text(60))).body, [
    { id: 'asked', type: 'Spot', battery: { type: 'Number', value: 60, metadata: {} } },
  ]);
  const pattern = { entities: [{ id: '^ask', isPattern: 'true' }], attributes: ['battery'] };
  const answerWith = (attribute) => ({
    contextResponses: [
      {
        contextElement: { ...entities[0], attributes: [attribute] },
        statusCode: { code: '200', reasonPhrase: 'OK' },
      },
    ],
  });
  t.same(
    (await ask('/NGSI10/queryContext', pattern, text(59))).body,
    answerWith({ name: 'battery', type: 'Number', value: 59 }),
  );
  const reboot = { name: 'reboot', type: 'command', value: "0='now'" };
  const update = {
    contextElements: [{ id: 'asked', attributes: [reboot] }],
    updateAction: 'UPDATE',
  };
  t.same((await ask('/updateContext', update, CHANGED)).body, answerWith({ ...reboot, value: '' }));

  const mixed = { id: 'asked', reboot: { value: '' }, nothing: { value: 1 } };
  t.match(await iot.post('/op/update', { actionType: 'update', entities: [mixed] }), {
    status: 404,
    body: { error: 'ATTRIBUTE_NOT_FOUND' },
  });
  const stranger = tenantOf(scampi, 'stranger').iot;
  t.match((await stranger.post('/op/query', { entities })).body, { error: 'DEVICE_NOT_FOUND' });
  t.match((await stranger.post('/v1/updateContext', update)).body, {
    errorCode: { code: '404', reasonPhrase: 'DEVICE_NOT_FOUND', details: /asked/ },
  });
  t.same(await unasked(device), []);
});
