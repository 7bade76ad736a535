// A Smart Spot installation from end to end, on one server.
import t from 'tap';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { eventually } from '../helpers/basics.js';
import { faceApi, startFaces } from '../helpers/fiware.js';
import { startReceiver } from '../helpers/receiver.js';

const MAC = '001122334455';
const ENDPOINT = `HOP${MAC}`;
const ENTITY = `${ENDPOINT}:SmartSpot`;
const REST = `/api/rest/${ENDPOINT}`;

const ACTIVE = {
  temperature: [3303, 0, 5700],
  humidity: [3304, 0, 5700],
  NO2: [3325, 0, 5700],
  SO2: [3325, 1, 5700],
  O3: [3325, 2, 5700],
  H2S: [3325, 3, 5700],
  CO: [3325, 4, 5700],
  nearDevicesMinute: [10001, 0, 1],
  nearDevicesTenMinutes: [10001, 0, 2],
  nearDevicesHour: [10001, 0, 3],
};
const LAZY = {
  batteryLevel: [3, 0, 9],
  latitude: [6, 0, 0],
  longitude: [6, 0, 1],
  noise: [3324, 0, 5700],
  physicalUrl: [10000, 0, 0],
};

const declared = (paths) =>
  Object.keys(paths).map((name) => ({ name, type: name === 'physicalUrl' ? 'Text' : 'Number' }));
const mapping = Object.entries({ ...ACTIVE, ...LAZY }).map(
  ([name, [objectType, objectInstance, objectResource]]) => [
    name,
    { objectType, objectInstance, objectResource },
  ],
);

const scampi = await startFaces(t);
const app = await startReceiver(t);
const { api, clock } = scampi;
const fiware = faceApi(scampi, '', 'SmartSpot', '/smartspot');
const device = new SimulatedDevice({
  endpoint: ENDPOINT,
  serverUrl: scampi.coapUrl,
  bootstrap: true,
  intervalSeconds: 0,
  clock,
});

const valueOf = async (name) =>
  (await fiware.get(`/orion/v2/entities/${ENTITY}?options=keyValues&attrs=${name}`)).body[name];

/** The device measures a value, and it reaches the entity. */
async function measure(name, value) {
  await clock.advance({ seconds: 1 });
  device.set(`/${ACTIVE[name].join('/')}`, value);
  await eventually(async () => (await valueOf(name)) === value, `${name} to be ${value}`);
}

t.test('a group is provisioned, and a bootstrap sends the device to it', async (t) => {
  const group = {
    resource: '/smartspot',
    apikey: '',
    type: 'SmartSpot',
    attributes: declared(ACTIVE),
    lazy: declared(LAZY),
    internal_attributes: { lwm2mResourceMapping: Object.fromEntries(mapping) },
  };
  t.equal((await fiware.post('/iot/services', { services: [group] })).status, 201);
  const server = `${scampi.coapUrl}/smartspot`;
  t.ok((await api.put(`/api/bootstrap/${ENDPOINT}`, { server })).status < 300);

  await device.start();
  t.match((await api.get('/api/rest')).body, [{ endpoint: ENDPOINT, prefix: '/smartspot' }]);
});

t.test('it is read, written and observed as any Homard client is', async (t) => {
  await api.get(`${REST}/1/0/5?proto=http&cburl=${app.host}/read`);
  t.match(await app.next(), { url: '/read', body: { eid: ENDPOINT, url: '/1/0/5' } });
  t.equal((await api.put(`${REST}/1/0/5`, { id: 5, value: 2 })).status, 200);
  t.equal(device.get('/1/0/5'), 2);

  t.equal((await api.post(`${REST}/3303/0/5700/observe`)).status, 200);
  await measure('temperature', 21.5);
  const { body } = await api.get(`/api/hist/${ENDPOINT}/3303/0/5700`);
  t.match(JSON.stringify(body.values), '21.5');
});

t.test('its entity has the live values, and its type lists the attributes', async (t) => {
  await eventually(async () => (await valueOf('nearDevicesHour')) !== undefined);
  const { body } = await fiware.get('/orion/v2/entities?options=keyValues&limit=50');
  t.match(body, [{ id: ENTITY, type: 'SmartSpot' }]);
  for (const [name, path] of Object.entries({ ...ACTIVE, ...LAZY })) {
    t.equal(body[0][name], device.get(`/${path.join('/')}`), name);
  }
  const [{ type, attrs }] = (await fiware.get('/orion/v2/types')).body;
  t.equal(type, 'SmartSpot');
  t.strictSame(Object.keys(attrs).sort(), [...mapping.map(([name]) => name), 'TimeInstant'].sort());
});

t.test('it advertises the address of its redirect', async (t) => {
  const target = 'https://example.org/plaza';
  t.equal((await api.post('/api/v1/devices', { mac: MAC, external_url: target })).status, 201);
  const physicalUrl = { type: 'Text', value: `${scampi.httpUrl}/${MAC}` };
  t.equal((await fiware.patch(`/orion/v2/entities/${ENTITY}/attrs`, { physicalUrl })).status, 204);
  await eventually(() => device.get('/10000/0/0') === physicalUrl.value);

  const visit = await fetch(device.get('/10000/0/0'), { redirect: 'manual' });
  t.equal(visit.status, 302);
  t.equal(visit.headers.get('location'), target);
});

t.test('it gets a Wi-Fi network, reboots, and reports again', async (t) => {
  const values = { 1: true, 5: 'plaza', 8: 1, 17: 'a secret key' };
  const resources = Object.entries(values).map(([id, value]) => ({ id: Number(id), value }));
  t.match((await api.post(`${REST}/12`, { id: 1, resources })).body, { url: '/12/1' });
  t.equal((await api.get(`${REST}/12/1/17`)).status, 405);

  const before = (await api.get(REST)).body.registrationId;
  t.equal((await api.post(`${REST}/3/0/4`)).status, 200);
  const client = await eventually(async () => {
    await clock.advance({ seconds: 1 });
    const { status, body } = await api.get(REST);
    return status === 200 && body.registrationId !== before && body;
  });
  t.ok(client.objectLinks.some(({ url }) => url === '/12/1'));
  await measure('nearDevicesHour', 201);
  await measure('temperature', 22.5);
});

t.test('QuantumLeap and STH give the history, each sample once', async (t) => {
  const subscription = await fiware.post('/orion/v2/subscriptions', {
    subject: { entities: [{ idPattern: '.*', type: 'SmartSpot' }] },
    notification: { http: { url: `${scampi.httpUrl}/quantumleap/v2/notify` } },
  });
  t.equal(subscription.status, 201);
  await measure('CO', 0.51);
  await measure('CO', 0.76);
  await eventually(async () => (await api.get('/api/deliveries/counts')).body.waiting === 0);
  const { notification } = (await fiware.get(subscription.headers.get('location'))).body;
  t.match(notification, { timesSent: 2, lastSuccessCode: 200 });

  const leap = await fiware.get(`/quantumleap/v2/entities/${ENTITY}/attrs/CO?lastN=2`);
  t.strictSame(leap.body.values, [0.51, 0.76]);
  const series = `type/SmartSpot/id/${ENTITY}/attributes/CO`;
  const sth = await fiware.get(`/sth/STH/v1/contextEntities/${series}?lastN=2`);
  const { values } = sth.body.contextResponses[0].contextElement.attributes[0];
  t.strictSame(
    values.map(({ attrValue }) => attrValue),
    [0.51, 0.76],
  );
});

t.test('a rule marks the entity when CO is high', async (t) => {
  const subscription = await fiware.post('/orion/v2/subscriptions', {
    subject: { entities: [{ idPattern: '.*', type: 'SmartSpot' }], condition: { attrs: ['CO'] } },
    notification: { http: { url: `${scampi.httpUrl}/perseo/notices` }, attrs: ['CO'] },
  });
  t.equal(subscription.status, 201);
  const rule = await fiware.post('/perseo/rules', {
    name: 'high_co',
    text: 'select * from pattern [every ev=iotEvent(cast(cast(CO?,String),float)>1.5)]',
    action: { type: 'update', parameters: { name: 'abnormal', value: 'true', type: 'boolean' } },
  });
  t.equal(rule.status, 200);
  t.strictSame([await valueOf('CO'), await valueOf('abnormal')], [0.76, undefined]);

  await measure('CO', 1.76);
  t.equal(await eventually(() => valueOf('abnormal')), 'true');
  await eventually(async () => (await api.get('/api/deliveries/counts')).body.waiting === 0);
  const { body } = await fiware.get('/perseo/rules/high_co');
  t.equal(body.data.timesFired, 1, 'the subscription does not make it fire twice');
});

t.test('it leaves, and its entity and cached values stay', async (t) => {
  await device.stop();
  t.match(JSON.stringify((await api.get(`/api/hist/events/${ENDPOINT}`)).body), 'DEREGISTRATION');
  t.equal(await valueOf('temperature'), 22.5);
  t.equal((await api.get(`/api/rest/cached/${ENDPOINT}/3303/0/5700`)).body.value, 22.5);
});
