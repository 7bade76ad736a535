import t from 'tap';
import { eventually } from '../../helpers/basics.js';
import { startAgile } from './setup.js';

const scampi = await startAgile(t);
const { agile, api, clock } = scampi;
const spot = await scampi.spot('spot');
const SPOT = '/device/lwm2mspot';
const got = async (path) => (await agile.get(SPOT + path)).body;
const statusOf = async (call) => (await call).status;

t.test('lists the mandatory resources, and those seen since', async (t) => {
  const ids = async () => (await got('/profile')).map(({ id }) => id);
  t.same(
    (await ids()).filter((id) => /^(3|3303)_/.test(id)),
    ['3_0_11', '3_0_16', '3303_0_5700', '3303_1_5700'],
  );
  t.same(await got('/commands'), ['1_0_8', '3_0_4', '5_0_2']);
  t.same(await got('/lastUpdate'), []);
  t.equal(await statusOf(agile.get(`${SPOT}/3_0_9/lastUpdate`)), 204);
  await got('/3_0_9');
  t.ok((await ids()).includes('3_0_9'));
});

t.test('reads a component with its unit, also by the name of its object', async (t) => {
  await clock.advance({ seconds: 1 });
  spot.set('/3303/0/5700', 21.5);
  const record = {
    deviceID: 'lwm2mspot',
    componentID: 'Temperature',
    value: '21.5',
    unit: 'Cel',
    format: 'FLOAT',
    lastUpdate: clock.now(),
  };
  t.strictSame(await got('/Temperature'), record);
  spot.set('/3303/0/5700', 22);
  t.strictSame(await got('/3303_0_5700/lastUpdate'), { ...record, componentID: '3303_0_5700' });
  t.equal(await got('/lastSeen'), clock.now());
  t.match(await got('/3_0_11'), { value: '{"0":0}', format: 'INTEGER' });
  for (const id of ['3303_7_5700', '3_0_4', '3_0_13', 'Voltage', '3_0', '0_1_0'])
    t.equal(await statusOf(agile.get(`${SPOT}/${id}`)), 404, id);
  t.equal(await statusOf(agile.get(`${SPOT}/5_0_0`)), 400, 'write-only');
});

t.test('reads every instance, and then has it all in the cache', async (t) => {
  const all = await got('');
  t.match(
    all.find(({ componentID }) => componentID === '3325_4_5700'),
    { unit: 'ppm' },
  );
  t.match(
    all.find(({ componentID }) => componentID === '3_0_1'),
    { value: 'SmartSpot' },
  );
  t.same(await got('/lastUpdate'), all);
});

t.test('writes from the path or the body, and refuses what does not fit', async (t) => {
  t.equal(await statusOf(agile.post(`${SPOT}/3201_0_5550/true`)), 204);
  t.equal(await statusOf(agile.post(`${SPOT}/10000_0_0`, { value: 'https://a.example/b' })), 204);
  t.equal(await statusOf(agile.post(`${SPOT}/1_0_5`, { value: 60 })), 204);
  t.same(
    ['/3201/0/5550', '/10000/0/0', '/1/0/5'].map((path) => spot.get(path)),
    [true, 'https://a.example/b', 60],
  );
  t.match((await agile.post(`${SPOT}/1_0_5/soon`)).body, { statusCode: 400, message: /whole/ });
  t.match((await agile.post(`${SPOT}/3_0_9/1`)).body, { statusCode: 400, message: /read-only/ });
  t.equal(await statusOf(agile.post(`${SPOT}/1_0_5`)), 400);
  const { body } = await agile.post(`${SPOT}/1_0_5`, { value: 2 ** 60 });
  t.match(body, { statusCode: 400, message: /send it as a string/ });
});

t.test('executes a command, and tells of a refusal', async (t) => {
  t.not(spot.get('/3303/0/5601'), 22);
  t.equal(await statusOf(agile.post(`${SPOT}/execute/3303_0_5605`)), 204);
  t.equal(spot.get('/3303/0/5601'), 22);
  t.equal(await statusOf(agile.post(`${SPOT}/execute/3_0_9`)), 404);
  t.equal(await statusOf(agile.post(`${SPOT}/execute/5_0_2`)), 502, 'there is no firmware');
});

t.test('shows no secret', async (t) => {
  const device = await scampi.registered('modem', { links: '</11/0>', lwm2m: '1.1' });
  const records = [
    { n: '/11/0/0', vs: 'apn' },
    { n: '/11/0/6', vs: 'hunter2' },
  ];
  const [{ body }] = await Promise.all([
    agile.get('/device/lwm2mmodem'),
    device.serve({ contentFormat: 110, payload: JSON.stringify(records) }),
  ]);
  t.same(
    body.map(({ componentID }) => componentID),
    ['11_0_0'],
  );
  t.match((await agile.get('/device/lwm2mmodem/11_0_6')).body, {
    statusCode: 404,
    message: /secret/,
  });
  t.equal(await statusOf(agile.post('/device/lwm2mmodem/11_0_6/subscribe')), 404);
});

t.test('waits 20 s for a silent device, and queues nothing for a sleeper', async (t) => {
  const device = await scampi.registered('quiet', { links: '</3/0>', lt: 100_000 });
  const asked = agile.get('/device/lwm2mquiet/3_0_9');
  await device.nextRequest();
  await clock.advance({ seconds: 20 });
  t.equal(await statusOf(asked), 504);

  await scampi.registered('sleeper', { links: '</3/0>', b: 'UQ', lt: 100_000 });
  await clock.advance({ seconds: 93 });
  const { body } = await agile.post('/device/lwm2msleeper/execute/3_0_4');
  t.match(body, { statusCode: 504, message: /asleep/ });
  t.same((await api.get('/api/rest/sleeper/requests')).body, []);
});

t.test('is connected while registered, and answers from the cache after', async (t) => {
  t.same(await got('/status'), { status: 'CONNECTED' });
  t.equal(await statusOf(agile.post(`${SPOT}/connection`)), 204);
  await spot.stop();
  await eventually(async () => (await got('/status')).status === 'DISCONNECTED');
  for (const call of [
    agile.post(`${SPOT}/connection`),
    agile.get(SPOT),
    agile.get(`${SPOT}/3_0_9`),
  ])
    t.equal(await statusOf(call), 504);
  t.match(await got('/Temperature/lastUpdate'), { value: '22', unit: 'Cel' });
});
