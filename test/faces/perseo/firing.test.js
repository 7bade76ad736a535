// Each kind of rule, from a device or an NGSI update to a real HTTP, SMTP or SMPP server.
import t from 'tap';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { AS_ADMIN } from '../../helpers/api.js';
import { eventually } from '../../helpers/basics.js';
import { startFaces } from '../../helpers/fiware.js';
import { at, tenantOf } from '../iot-agent/setup.js';
import {
  app,
  centre,
  clock,
  drained,
  openTenant,
  passSeconds,
  post,
  scampi,
  smtp,
} from './firing-setup.js';

const CO_PATH = '/3325/4/5700';
const HIGH_CO =
  'select *, ev.id? as Spot from pattern [every ev=iotEvent(cast(cast(CO?,String),float)>1.5)]';

/** A simulated device of the tenant, and a function by which it measures CO. */
async function startSpot(t, { service, addGroup, reaches }) {
  await addGroup({ attributes: [at('CO', CO_PATH)] });
  const [endpoint, serverUrl] = [`spot-${service}`, `${scampi.coapUrl}/${service}`];
  const device = new SimulatedDevice({ endpoint, serverUrl, intervalSeconds: 0, clock });
  const id = `${endpoint}:Spot`;
  device.set(CO_PATH, 0.5);
  await device.start();
  t.teardown(() => device.stop());
  await reaches(id, { CO: 0.5 });
  async function measure(CO) {
    await clock.advance({ seconds: 1 });
    device.set(CO_PATH, CO);
    await reaches(id, { CO });
  }
  return { id, measure };
}

t.test("a device's measure sets off each type of action", async (t) => {
  const city = openTenant(t);
  const { id, measure } = await startSpot(t, city);
  const template = '${Spot}: ${CO}';
  const keys = {
    consumer_key: 'a',
    consumer_secret: 'b',
    access_token_key: 'c',
    access_token_secret: 'd',
  };
  const actions = [
    ['post', { url: `${app.url}/alerts` }],
    ['email', { to: 'ana@example.org', from: 'park@example.org', subject: '${ruleName}' }],
    ['sms', { to: '600111' }],
    ['sms', { to: '600222', sms: { URL: `${app.url}/sms`, from: 'tel:1' } }],
    ['twitter', keys],
    ['update', { attributes: [{ name: 'peak', value: '${CO}', type: 'Number' }] }],
  ];
  const action = actions.map(([type, parameters]) => ({ type, template, parameters }));
  await city.add({ name: 'high_co', text: HIGH_CO, action });
  await measure(1.5);
  await measure(1.76);

  const text = `${id}: 1.76`;
  t.match(await smtp.next(), { to: ['ana@example.org'], subject: 'high_co', text });
  t.match(await centre.next(), { to: '600111', text });
  await city.reaches(id, { peak: 1.76 });
  t.strictSame((await city.calls(3)).map(({ url, body }) => [url, body]).sort(), [
    ['/2/tweets', { text }],
    ['/alerts', text],
    ['/sms', { to: ['tel:600222'], message: text, from: 'tel:1' }],
  ]);
});

t.test('a device that falls silent is told of once for each silence', async (t) => {
  const city = openTenant(t);
  const { id, measure } = await startSpot(t, city);
  const nosignal = { attribute: 'CO', idRegexp: '^spot', reportInterval: '40', checkInterval: 0.5 };
  await city.add({ nosignal, action: post('${id} ${CO} ${reportInterval}') });
  await passSeconds(30);
  await city.hasSent([]);
  await passSeconds(90);
  await city.calls(1);
  await measure(0.7);
  await passSeconds(90);
  await city.hasSent([`${id} 0.5 40`, `${id} 0.7 40`]);
});

t.test("one rule's update sets off the next, and a loop ends", async (t) => {
  const city = openTenant(t);
  const raise = { type: 'update', parameters: { attributes: [{ name: 'n', value: '${next}' }] } };
  await city.add({ name: 'raise', text: 'select n + 1 as next from iotEvent', action: raise });
  await city.add({ name: 'tell', text: 'select * from iotEvent(n = 3)', action: post('n=${n}') });
  await city.write('S1', { n: 0 });
  await city.reaches('S1', { n: 20 });
  const [call, ...more] = await city.calls(1);
  t.match(call, { body: 'n=3', headers: { 'fiware-correlator': /; perseocep=4$/ } });
  t.strictSame([more, await city.values('S1', 'n')], [[], { n: 20 }]);
  t.match((await city.perseo.get('/rules/raise')).body.data.lastError, /depth 20/);
});

const sensorCard = (scope, operator, parameterValue, more) => ({
  type: 'SensorCard',
  sensorData: { measureName: 'CO', dataType: 'Quantity' },
  conditionList: [{ scope, operator, parameterValue }],
  ...more,
});
const actionCard = (type, params) => ({
  type: 'ActionCard',
  actionData: {
    type,
    userParams: Object.entries(params).map(([name, value]) => ({ name, value })),
  },
});

t.test('a visual rule mails and updates, and one on silence sends an SMS', async (t) => {
  const city = openTenant(t);
  const mail = {
    'mail.to': 'bo@example.org',
    'mail.from': 'park@example.org',
    'mail.message': 'CO ${CO}',
  };
  const high = [
    sensorCard('OBSERVATION', 'GREATER_THAN', '9'),
    actionCard('SendEmailAction', mail),
    actionCard('updateAttribute', { alarm: 'on' }),
  ];
  const quiet = [
    sensorCard('LAST_MEASURE', 'GREATER_THAN', '45', { timeData: { interval: '1' } }),
    actionCard('SendSmsMibAction', { 'sms.to': '600333', 'sms.message': '${id} is quiet' }),
  ];
  for (const [name, cards] of Object.entries({ high, quiet })) {
    await city.add({ name, active: 1, cards }, '/m2m/vrules');
  }
  for (const CO of [9, 10]) await city.write('S1', { CO });
  t.match(await smtp.next(), { to: ['bo@example.org'], text: 'CO 10' });
  await city.reaches('S1', { alarm: 'on' });
  await drained();
  await clock.advance({ minutes: 1 });
  t.match(await centre.next(), { to: '600333', text: 'S1 is quiet' });
});

t.test("another server's broker sets off a rule through its subscription", async (t) => {
  const city = openTenant(t);
  await city.add({ text: HIGH_CO, action: post('${Spot}: ${CO}') });
  const far = tenantOf(await startFaces(t, { SCAMPI_FACES: 'orion' }), city.service, '/park');
  await far.orion.post('/subscriptions', {
    subject: { entities: [{ idPattern: '.*' }] },
    notification: { httpCustom: { url: `${scampi.httpUrl}/perseo/notices`, headers: AS_ADMIN } },
  });
  await far.orion.post('/entities?options=keyValues', { id: 'Far1', type: 'Spot', CO: 2 });
  await city.hasSent(['Far1: 2']);
});

t.test('a window, a timer of silence and a failed call outlast a restart', async (t) => {
  const city = openTenant(t);
  const text = 'select sum(CO) as sum from iotEvent#length(9)';
  const nosignal = { attribute: 'CO', id: 'S1', reportInterval: 10, checkInterval: 1 };
  await city.add({ name: 'sum', text, action: post('sum ${sum}') });
  await city.add({ name: 'quiet', nosignal, action: post('quiet') });
  const { respond } = app;
  app.respond = (_call, response) => response.writeHead(503).end();
  await city.write('S1', { CO: 1 });
  await eventually(async () => (await city.perseo.get('/rules/sum')).body.data.lastError);
  await scampi.restart({}, () => (app.respond = respond));
  await city.write('S1', { CO: 2 });
  await drained();
  await clock.advance({ minutes: 1 });
  await city.hasSent(['sum 1', 'sum 1', 'sum 3', 'quiet']);
  const [failed, retried] = await city.calls(4);
  t.ok(failed.headers['webhook-id']);
  t.equal(retried.headers['webhook-id'], failed.headers['webhook-id']);
});
