import t from 'tap';
import { eventually } from '../../helpers/basics.js';
import { faceApi } from '../../helpers/fiware.js';
import { entity, on, startPerseo, tenant } from './helpers.js';

const scampi = await startPerseo(t);
const now = () => new Date(scampi.clock.now()).toISOString();

t.test('makes an event of each entity of a v2 or a v1 notification', async (t) => {
  const { perseo, add, post, notify, sent, orion } = await tenant(t, scampi);
  await add({ text: on('CO > 1'), action: post('${id} ${type} ${CO}') });
  const answer = await notify(
    entity({ CO: 2 }, 'A'),
    entity({ CO: 1 }, 'B'),
    entity({ CO: 3 }, 'C'),
  );
  t.strictSame(answer, { error: null, data: [] });
  const attributes = [{ name: 'CO', type: 'float', value: '4' }];
  const contextElement = { id: 'D', type: 'Old', isPattern: 'false', attributes };
  const statusCode = { code: '200', reasonPhrase: 'OK' };
  await perseo.post('/notices', { contextResponses: [{ contextElement, statusCode }] });
  t.same(await sent(), ['A Spot 2', 'C Spot 3', 'D Old 4']);
  t.same((await orion.get('/v2/entities')).body, [], 'and stores none in the broker');
});

t.test('takes a service path for each entity', async (t) => {
  const a = await tenant(t, scampi, { path: '/a' });
  const b = await tenant(t, scampi, { path: '/b', service: a.service });
  for (const one of [a, b]) await one.add();
  const data = [entity({}, 'A'), entity({}, 'B')];
  await a.perseo.post('/notices', { data }, { 'fiware-servicepath': '/a, /b' });
  t.same([await a.sent(), await b.sent()], [['A'], ['B']]);
});

t.test('answers others while it works through a large notice, and loses no event', async (t) => {
  const { perseo, post, notify, read, sent } = await tenant(t, scampi);
  const all = 'select count(*) as n from iotEvent#length_batch(5000)';
  const rules = Array.from({ length: 5 }, (_, at) => ({ name: `all${at}`, text: all }));
  rules.push({ name: 'first', text: on('id = "E0"') });
  await perseo.put(
    '/perseo-core/rules',
    rules.map((rule) => ({ ...rule, action: post('${n}') })),
  );
  const notice = notify(...Array.from({ length: 5000 }, (_, at) => entity({}, `E${at}`)));
  await eventually(async () => (await read('first')).timesFired === 1);
  t.equal((await read('all0')).timesFired, 0, 'the last entity is still to come');
  await notice;
  t.same(await sent(), [null, ...Array(5).fill(5000)]);
});

t.test("takes an update with Perseo's isPattern, where that is false", async (t) => {
  const { add, notify, sent, orion } = await tenant(t, scampi);
  const action = (isPattern) => ({
    type: 'update',
    parameters: { id: 'Mirror', isPattern, attributes: [{ name: 'seen', value: '${id}' }] },
  });
  await t.rejects(add({ action: action(true) }), /filter.idPattern/);
  await add({ text: on('id = "Spot1"'), action: action(false) });
  await notify(entity());
  await sent();
  t.equal((await orion.get('/v2/entities/Mirror')).body.seen.value, 'Spot1');
});

t.test('quotes a wrong pattern as it was written', async (t) => {
  const { add } = await tenant(t, scampi);
  await t.rejects(add({ text: on('id regexp "(a"') }), /missing closing \): `\(a`/);
});

t.test('refuses a bad notification as a whole', async (t) => {
  const { perseo, add, sent } = await tenant(t, scampi);
  await add();
  const cases = [
    [{}, {}, /"data".*"contextResponses"/],
    [{ data: [entity(), { type: 'Spot' }] }, {}, /entity id/],
    [{ data: [entity(), { id: 'A', CO: 2 }] }, {}, /attribute must be a JSON object/],
    [{ data: [entity()] }, { 'ngsiv2-attrsformat': 'keyValues' }, /attrsFormat normalized/],
    [{ data: [entity()] }, { 'fiware-servicepath': '/,/b' }, /one for each entity/],
    [{ data: [entity()] }, { 'fiware-service': 'a-b' }, /tenant name/],
    [{ data: Array(5001).fill(entity()) }, {}, /5000 entities/],
  ];
  for (const [body, headers, error] of cases) {
    t.match(await perseo.post('/notices', body, headers), {
      status: 400,
      body: { error, data: null },
    });
  }
  t.same(await sent(), []);
});

t.test(
  'takes a flat event as it is, in the place that its headers or its fields name',
  async (t) => {
    const { perseo, add, post, sent, service } = await tenant(t, scampi, { path: '/a' });
    await add({ text: on('CO__type = "ppm"'), action: post('CO ${CO}') });
    const { status, body } = await perseo.post('/perseo-core/events', { CO: 1, CO__type: 'ppm' });
    t.strictSame([status, body], [200, []]);
    const bare = faceApi(scampi, '/perseo');
    await bare.post('/perseo-core/events', { CO: 2, CO__type: 'ppm', service, subservice: '/a' });
    await bare.post('/perseo-core/events', { CO: 3, CO__type: 'ppm', service });
    t.same(await sent(), ['CO 1', 'CO 2']);
    const refused = await perseo.post('/perseo-core/events', []);
    t.strictSame(
      [refused.status, refused.body],
      [400, { error: 'An event must be a JSON object' }],
    );
  },
);

t.test('shows a rule only those changes of the broker that concern it', async (t) => {
  const { add, post, write, sent, orion, read } = await tenant(t, scampi);
  await add({ text: on('CO > 1'), action: post('${CO__metadata__previousValue} to ${CO}, ${NO}') });
  await add({ name: 'any', text: on('type = "Spot"'), action: post('any') });
  for (const values of [{ CO: 2 }, { NO: 7 }, { CO: 2 }, { CO: 3 }]) await write(entity(values));
  await orion.delete('/v2/entities/Spot1');
  t.same(
    (await sent()).filter((text) => text !== 'any'),
    ['null to 2, null', '2 to 3, 7'],
  );
  t.equal((await read('any')).timesFired, 3);
});

t.test('fires once where the embedded broker also notifies it by a subscription', async (t) => {
  const { add, write, sent, orion } = await tenant(t, scampi);
  await add();
  await orion.post('/v2/subscriptions', {
    subject: { entities: [{ idPattern: '.*' }] },
    notification: { http: { url: `${scampi.httpUrl}/perseo/notices` } },
  });
  await write(entity({ CO: 1 }));
  t.same(await sent(), ['Spot1']);
  t.match((await orion.get('/v2/subscriptions')).body, [
    { notification: { lastSuccessCode: 200 } },
  ]);
});

t.test('rests an action for its interval, for each entity and each action', async (t) => {
  const { add, post, notify, sent, read } = await tenant(t, scampi);
  await add({ action: [post('slow ${id} ${type}', { interval: '30e3' }), post('each')] });
  await add({ name: 'only', action: post('only', { interval: 30_000 }) });
  const slow = async () => (await sent()).filter((text) => text.startsWith('slow'));
  await notify(entity({}, 'A'), entity({}, 'A'), entity({}, 'B'), entity({}, 'A', 'Lamp'));
  t.same(await slow(), ['slow A Spot', 'slow B Spot', 'slow A Lamp']);
  await scampi.clock.advance({ ms: 29_999 });
  await notify(entity({}, 'A'));
  t.same(await sent(), ['each']);
  await scampi.clock.advance({ ms: 1 });
  await notify(entity({}, 'A'), entity({}, 'A'));
  t.same(await slow(), ['slow A Spot']);
  t.same([(await read()).timesFired, (await read('only')).timesFired], [7, 4]);
});

t.test('counts firings, and keeps the last error until the rule is saved again', async (t) => {
  const { perseo, add, notify, sent, read, receiver, post } = await tenant(t, scampi);
  const byId = { type: 'post', parameters: { url: `${receiver.url}/spots/\${id}` } };
  await add({ action: [byId, post()] });
  await notify(entity({}, '..'));
  t.same(await sent(), ['..'], 'the other action runs');
  const failedAt = now();
  await scampi.clock.advance({ seconds: 5 });
  await notify(entity());
  const rule = await read();
  t.match(rule, { timesFired: 2, lastFired: now(), lastError: /\.\./, lastErrorTime: failedAt });
  const { body } = await perseo.put('/rules/rule', rule);
  t.has(body.data, { timesFired: 2, lastFired: now(), lastError: null, lastErrorTime: null });
  await perseo.delete('/rules/rule');
  t.equal((await add()).timesFired, 0, 'a new rule of that name starts afresh');
});

t.test('shows a failed delivery as the last error', async (t) => {
  const { add, notify, read, receiver } = await tenant(t, scampi);
  receiver.respond = (_, response) => response.writeHead(500).end();
  await add();
  await notify(entity());
  t.match(await eventually(async () => (await read()).lastError), /500/);
});
