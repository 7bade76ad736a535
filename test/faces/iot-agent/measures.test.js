import t from 'tap';
import { faceApi } from '../../helpers/fiware.js';
import { START } from '../../helpers/clock.js';
import { startReceiver } from '../../helpers/receiver.js';
import {
  at,
  HUMIDITY,
  NOW,
  observed,
  send,
  startAgent,
  TEMPERATURE,
  tenantOf,
  text,
  unasked,
} from './setup.js';

const scampi = await startAgent(t);

t.test('has entity, history and notification stored when it acknowledges a value', async (t) => {
  const { addGroup, register, entity, orion } = tenantOf(scampi, 'active');
  const unitCode = { type: 'Text', value: 'CEL' };
  await addGroup({
    attributes: [{ ...TEMPERATURE, metadata: { unitCode } }, at('absent', '/3303/1/5700')],
    static_attributes: [{ name: 'floor', type: 'Number', value: 3 }],
  });
  const device = await register('a1');
  t.same(await entity('a1:Spot', 'options=keyValues'), { id: 'a1:Spot', type: 'Spot', floor: 3 });
  const receiver = await startReceiver(t);
  await orion.post('/subscriptions', {
    subject: { entities: [{ idPattern: '.*' }] },
    notification: { http: { url: receiver.url }, attrs: ['temperature'], attrsFormat: 'values' },
  });
  const observe = await observed(device, 20.5);
  t.match(observe, { path: '/3303/0/5700', observe: 0 });
  await device.notify(observe, 2, '21.5');

  const TimeInstant = { type: 'DateTime', value: NOW };
  t.same(await entity('a1:Spot'), {
    id: 'a1:Spot',
    type: 'Spot',
    floor: { type: 'Number', value: 3, metadata: { TimeInstant } },
    temperature: { type: 'Number', value: 21.5, metadata: { unitCode, TimeInstant } },
    TimeInstant: { ...TimeInstant, metadata: {} },
  });
  const history = faceApi(scampi, '/quantumleap/v2', 'active', '/path');
  t.same((await history.get('/entities/a1:Spot/attrs/temperature')).body.values, [20.5, 21.5]);
  t.same(
    [(await receiver.next()).body.data, (await receiver.next()).body.data],
    [[[20.5]], [[21.5]]],
  );
  t.same(await unasked(device), [], 'an instance that is not listed is not observed');
});

t.test('takes no plain read, and no notification that was overtaken', async (t) => {
  const { addGroup, register, values } = tenantOf(scampi, 'reads');
  await addGroup({ attributes: [TEMPERATURE], timestamp: false });
  const device = await register('r1', { links: '</3303>' });
  const observe = await observed(device, 1);
  await device.notify(observe, 5, '5');
  await device.notify(observe, 4, '4');
  await Promise.all([scampi.api.get('/api/rest/r1/3303/0/5700'), device.serve(text(9))]);
  t.same(await values('r1:Spot', '*'), { temperature: 5 });
});

t.test("shares its observation with Homard's observers, and keeps it when they go", async (t) => {
  const { addGroup, register, values, iot, groupPath } = tenantOf(scampi, 'shared');
  await addGroup({ attributes: [TEMPERATURE] });
  const device = await register('s1');
  const observe = await observed(device, 1);
  await device.notify(observe, 2, '2');
  const path = '/api/rest/s1/3303/0/5700/observe';
  t.ok((await scampi.api.post(path)).status < 300);
  t.ok((await scampi.api.delete(path)).status < 300);
  await device.notify(observe, 3, '3');
  t.same(await values('s1:Spot', 'temperature'), { temperature: 3 });
  t.same(await unasked(device), []);

  await iot.put(groupPath, { attributes: [HUMIDITY] });
  t.match(await device.serve(text(3)), { path: '/3303/0/5700', observe: 1 });
  t.match(await observed(device, 50), { path: '/3304/0/5700', observe: 0 });
});

t.test('makes an update for each time of a Send, and keeps keys out', async (t) => {
  const { addDevice, register, values, entity } = tenantOf(scampi, 'sends');
  await addDevice('d1', {
    attributes: [
      at('level', '/40000/0/1'),
      at('on', '/40000/0/2', { type: 'Boolean' }),
      at('volts', '/3/0/7', { type: 'StructuredValue' }),
      at('copy', undefined, { type: 'Text', expression: 'level + (key || "")' }),
    ],
    lazy: [at('key', '/12/0/17')],
  });
  const device = await register('d1', { links: '</3/0>,</12/0>,</40000/0>', lwm2m: '1.1' });
  const seconds = START / 1000;
  await send(device, [
    { n: '/40000/0/1', vs: '8', t: seconds - 10 },
    { n: '/40000/0/1', vs: '7', t: seconds - 20 },
    { n: '/40000/0/2', vs: '1', t: seconds - 20 },
    { n: '/12/0/17', vs: 'hunter2', t: seconds - 20 },
  ]);
  t.same(await values('d1', 'level', 'on', 'copy', 'key', 'TimeInstant'), {
    ...{ level: 8, on: true, copy: '8' },
    TimeInstant: '2026-03-02T09:14:50.000Z',
  });
  t.equal(
    (await entity('d1', 'attrs=on')).on.metadata.TimeInstant.value,
    '2026-03-02T09:14:40.000Z',
  );
  await send(device, [{ n: '/3/0/7/0', v: 3300 }]);
  await send(device, [{ n: '/3/0/7/1', v: 5000 }]);
  t.same(await values('d1', 'volts'), { volts: { 0: 3300, 1: 5000 } });
});

t.test('takes the time from a measure named TimeInstant', async (t) => {
  const { addDevice, register, entity } = tenantOf(scampi, 'clocks');
  await addDevice('c1', {
    attributes: [TEMPERATURE, at('TimeInstant', '/3/0/13', { type: 'DateTime' })],
  });
  const device = await register('c1', { lwm2m: '1.1' });
  await send(device, [
    { n: '/3303/0/5700', v: 1 },
    { n: '/3/0/13', v: 1_700_000_000 },
  ]);
  const TimeInstant = { value: '2023-11-14T22:13:20.000Z' };
  t.match(await entity('c1'), { TimeInstant, temperature: { metadata: { TimeInstant } } });
});

t.test(
  'computes attributes, drops one that fails, and remembers values over a restart',
  async (t) => {
    const { addDevice, register, values } = tenantOf(scampi, 'computed');
    await addDevice('e1', {
      timestamp: false,
      static_attributes: [{ name: 'room', type: 'Text', value: 'Hall' }],
      attributes: [
        { ...TEMPERATURE, expression: 'temperature * 1.8 + 32' },
        { ...HUMIDITY, skipValue: 0, entity_name: 'room + ":" + id', entity_type: 'Room' },
        at('sum', undefined, { expression: '${@temperature + @humidity}' }),
        at('hot', undefined, { type: 'Boolean', expression: 'temperature > 15 ? true : null' }),
        at('twin', '/3303/0/5700', { entity_name: 'urn:twin-1' }),
      ],
    });
    const device = await register('e1', { lt: 0 });
    const [temperature, humidity] = [await observed(device, 10), await observed(device, 0)];
    await device.notify(humidity, 2, '40');
    t.same(await values('e1', '*'), { room: 'Hall', temperature: 50, sum: 50 });
    await device.notify(humidity, 3, '0');
    t.same(await values('Hall:e1', '*'), { humidity: 40 });
    await device.notify(humidity, 4, '41');

    await scampi.restart();
    await device.notify(temperature, 2, '20');
    t.same(await values('e1', '*'), { room: 'Hall', temperature: 68, sum: 61, hot: true });
    t.same(await values('urn:twin-1', '*'), { twin: 20 });
  },
);

t.test("keeps a device's own value where its entity can take no more", async (t) => {
  const { addDevice, register, orion } = tenantOf(scampi, 'full');
  await addDevice('f1', { attributes: [TEMPERATURE] });
  const filling = Object.fromEntries(Array.from({ length: 1000 }, (_, n) => [`a${n}`, n]));
  await orion.post('/entities/f1/attrs?options=keyValues', filling);
  const device = await register('f1');
  t.equal((await device.notify(await observed(device, 1), 2, '2')).type, 'ACK');
  t.equal((await scampi.api.get('/api/rest/cached/f1/3303/0/5700')).body.value, 2);
});
