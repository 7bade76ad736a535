// Each kind of rule, from a device or an NGSI update to a real HTTP, SMTP or SMPP server.
import t from 'tap';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { AS_ADMIN } from '../../helpers/api.js';
import { eventually } from '../../helpers/basics.js';
import { faceApi, startFaces } from '../../helpers/fiware.js';
import { startReceiver } from '../../helpers/receiver.js';
import { startSmpp } from '../../helpers/smpp.js';
import { startSmtp } from '../../helpers/smtp.js';
import { at, tenantOf } from '../iot-agent/setup.js';

const CO_PATH = '/3325/4/5700';
const HIGH_CO =
  'select *, ev.id? as Spot from pattern [every ev=iotEvent(cast(cast(CO?,String),float)>1.5)]';

const [app, smtp, centre] = [await startReceiver(t), await startSmtp(t), await startSmpp(t)];
const scampi = await startFaces(t, {
  SCAMPI_FACES: 'orion,iot-agent,perseo',
  SCAMPI_AUTO_OBSERVE: '',
  SCAMPI_TWITTER_URL: `${app.url}/2/tweets`,
  ...smtp.env,
  ...centre.env,
});
const { api, clock } = scampi;

const post = (template, more) => ({
  type: 'post',
  template,
  parameters: { url: app.url },
  ...more,
});
const drained = () =>
  eventually(async () => (await api.get('/api/deliveries/counts')).body.waiting === 0);

let tenants = 0;

/** A tenant for one test, whose rules end with it. */
function openTenant(t) {
  const service = `city${++tenants}`;
  const tenant = tenantOf(scampi, service, '/park');
  const perseo = faceApi(scampi, '/perseo', service, '/park');
  const start = app.calls.length;
  /** All that the receiver has got in this test, once it has that many and nothing waits. */
  async function calls(count) {
    await eventually(() => app.calls.length >= start + count, `${count} calls`, 5000);
    await drained();
    return app.calls.slice(start);
  }
  return {
    ...tenant,
    service,
    perseo,
    calls,
    async hasSent(bodies) {
      const got = (await calls(bodies.length)).map(({ body }) => body);
      t.strictSame(got, bodies);
    },
    async add(rule, path = '/rules') {
      const { status, body } = await perseo.post(path, { name: 'rule', ...rule });
      if (status !== 200) throw new Error(body.error);
      t.teardown(() => perseo.delete(`${path}/${body.data.name}`));
    },
    async write(id, values, type = 'Spot') {
      const pairs = Object.entries(values).map(([name, one]) => [
        name,
        one.type ? one : { value: one },
      ]);
      const entities = [{ id, type, ...Object.fromEntries(pairs) }];
      const { status, body } = await tenant.orion.post('/op/update', {
        actionType: 'append',
        entities,
      });
      if (status !== 204) throw new Error(JSON.stringify(body));
    },
  };
}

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
  await clock.advance({ seconds: 30 });
  await city.hasSent([]);
  await clock.advance({ seconds: 90 });
  await city.calls(1);
  await measure(0.7);
  await clock.advance({ seconds: 90 });
  await city.hasSent([`${id} 0.5 40`, `${id} 0.7 40`]);
});

const STREAM = 'iotEvent(type="Spot")';
const WAIT = Symbol('eleven seconds');

/** The text, the template, the values of CO in turn, and the bodies that they cause. */
const QUERIES = {
  'a pattern without every': [
    `select * from pattern [ev=iotEvent(CO>1)]`,
    'v${CO}',
    [2, 1, 3],
    ['v2', 'v3'],
  ],
  'a comparison with the previous value': [
    `select CO - CO__metadata__previousValue as rise from ${STREAM} where CO > 2 * CO__metadata__previousValue`,
    'by ${rise}',
    [1, 2, 5],
    ['by 3'],
  ],
  'declared expressions': [
    `expression limit alias for {10} expression twice {(x) => x * 2} select twice(CO) as d from iotEvent(twice(CO) > limit)`,
    '${d}>${limit}',
    [5, 6],
    ['12>10'],
  ],
  'a key of the entity as notified': [
    `select cast(stripped?, java.util.Map).get("id") as who from iotEvent(CO between 2 and 3)`,
    '${who}',
    [1, 2, 4],
    ['S1'],
  ],
  'like, regexp and in': [
    `select * from iotEvent(id like "S_" and CO regexp "a.*" and CO not in ("ab"))`,
    '${CO}',
    ['ba', 'ab', 'ac'],
    ['ac'],
  ],
  'a window of some length': [
    `select avg(CO) as mean from ${STREAM}.win:length(2) having avg(CO) > 2`,
    'mean ${mean}',
    [1, 2, 4, 0],
    ['mean 3'],
  ],
  'a window of some time': [
    `select count(*) as n, sum(CO) as sum from ${STREAM}#time(10 sec)`,
    '${n}:${sum}',
    [1, 2, WAIT, 4],
    ['1:1', '2:3', '1:4'],
  ],
  'a batch of some length': [
    `select min(CO) as low, max(CO) as high from ${STREAM}#length_batch(2)`,
    '${low}-${high}',
    [2, 1, 3, 4, 5],
    ['1-2', '3-4'],
  ],
  'a batch of some time': [
    `select count(distinct CO) as n from ${STREAM}.win:time_batch(10 seconds)`,
    'n=${n}',
    [1, 2, 1, WAIT],
    ['n=2'],
  ],
  'univariate statistics': [
    `select * from ${STREAM}.win:length(3).stat:uni(CO) where datapoints = 3`,
    '${total} ${average} ${stddev}',
    [1, 3, 5],
    ['9 3 2'],
  ],
  'output first': [
    `select * from ${STREAM} output first every 10 sec`,
    'v${CO}',
    [1, 2, WAIT, 3],
    ['v1', 'v3'],
  ],
  'output last': [
    `select * from ${STREAM} output last every 2 events`,
    'v${CO}',
    [1, 2, 3, 4, 5],
    ['v2', 'v4'],
  ],
};

for (const [title, [text, template, values, bodies]] of Object.entries(QUERIES)) {
  t.test(`updates set off a rule with ${title}`, async (t) => {
    const city = openTenant(t);
    await city.add({ text, action: post(template) });
    for (const CO of values) {
      await (CO === WAIT
        ? drained().then(() => clock.advance({ seconds: 11 }))
        : city.write('S1', { CO }));
    }
    await city.hasSent(bodies);
  });
}

t.test('aggregates and intervals are kept apart for each entity', async (t) => {
  const city = openTenant(t);
  const text = `select id, sum(CO) as sum from ${STREAM}#length(9) group by id having count(*) > 1`;
  await city.add({ text, action: post('${id}=${sum}', { interval: '30e3' }) });
  for (const [CO, id] of ['A', 'B', 'A', 'A', 'B'].entries()) await city.write(id, { CO });
  await drained();
  await clock.advance({ seconds: 30 });
  await city.write('A', { CO: 10 });
  await city.hasSent(['A=2', 'B=5', 'A=15']);
});

t.test('a rule reads points, times, metadata and nested values', async (t) => {
  const city = openTenant(t);
  const distance = 'Math.sqrt(Math.pow(at__x - 500e3, 2) + Math.pow(at__y, 2))';
  const text = `select Math.round(${distance} / 1000) as km from iotEvent(${distance} < 200e3)`;
  const template = '${km} ${at__lat} ${seen__hourUTC} ${CO__metadata__unit} ${box__sizes__1}';
  await city.add({ text, action: post(template) });
  await city.write('S1', {
    at: { type: 'geo:point', value: '5, 3' },
    seen: { type: 'DateTime', value: '2026-03-02T10:00:00+02:00' },
    CO: { type: 'Number', value: 1, metadata: { unit: { value: 'ppm' } } },
    box: { sizes: [4, 7] },
  });
  await city.write('S1', { at: { type: 'geo:point', value: '1, 3' } });
  await city.hasSent(['111 1 8 ppm 7']);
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
  const text = `select sum(CO) as sum from ${STREAM}#length(9)`;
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
