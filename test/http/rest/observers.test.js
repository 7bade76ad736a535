import t from 'tap';
import { basic } from '../../helpers/api.js';
import { eventually } from '../../helpers/basics.js';
import { asSenml, asText, asTlv, onBothQueues, SPOT, startSpot } from '../../helpers/homard.js';

const TEMPERATURE = `${SPOT}/3303/0/5700`;
const PATH = { objectId: 3303, objectInstanceId: 0, resourceId: 5700 };
const first = (value) => asText(value, { observe: 1 });

onBothQueues(t, "posts notifications in Homard's shape (int-301)", async (t, env) => {
  const { api, spot, receiver, toReceiver } = await startSpot(t, { env });
  const body = { ...toReceiver, threshold: '0', op: '>=', authUsr: '', authPass: '' };
  t.equal((await api.post(`${TEMPERATURE}/co`, body)).status, 200);
  const observe = await spot.serve(asTlv('e4164441883abe', { observe: 1 }));
  t.hasStrict(observe, { code: '0.01', path: '/3303/0/5700', observe: 0 });
  await spot.notify(observe, 2, '-1');
  await spot.notify(observe, 3, '18.5');

  const calls = [await receiver.next(), await receiver.next()];
  const packet = { eid: 'spot-1', url: '3303/0/5700', oID: 3303, iID: 0, rID: 5700 };
  t.strictSame(calls[0].body, { ...packet, value: '17.028683' });
  t.strictSame(calls[1].body, { ...packet, value: '18.5' });
  t.equal(calls[0].headers.authorization, undefined);
  t.not(calls[0].headers['webhook-id'], calls[1].headers['webhook-id']);
});

t.test('shapes a packet, and sends it with the given method and credentials', async (t) => {
  const { api, spot, receiver, toReceiver } = await startSpot(t);
  const fields = {
    name: '$eID',
    at: '$resource',
    value: '$value',
    limit: '$threshold',
    how: '$condition',
    site: 'north',
    floor: 3,
    text: 'is $value',
  };
  await api.post(`${TEMPERATURE}/observe`, {
    ...toReceiver,
    ...{ threshold: '10.5', op: '>', method: 'put', authUsr: 'me', authPass: 'secret' },
    outputPacket: Object.entries(fields).map(([field, value]) => ({ field, value })),
  });
  await spot.serve(first('17.028683'));
  const { method, headers, body } = await receiver.next();
  t.strictSame([method, headers.authorization], ['PUT', basic('me', 'secret')]);
  t.strictSame(body, {
    ...fields,
    name: 'spot-1',
    at: '/3303/0/5700',
    value: 17.028683,
    limit: 10.5,
    how: '>',
  });
});

t.test("lists observers in Homard's shape", async (t) => {
  const { api, spot, receiver } = await startSpot(t);
  await spot.deregister();
  const outputFormat = [{ field: 'name', value: '$eID' }];
  const durl = `${receiver.host}/co`;
  const given = { threshold: '0', op: '>=', durl, proto: 'https://', outputPacket: outputFormat };
  const added = await api.post(`${TEMPERATURE}/co`, { ...given, typeShot: 'repeat' });
  t.strictSame(added.body, {
    ...{ url: durl, protocol: 'https://', threshold: 0, condition: '>=', method: 'POST' },
    ...{ oneShot: false, outputFormat, id: 1, type: 0, endpoint: 'spot-1', path: '/3303/0/5700' },
  });
  await api.post(`${SPOT}/3/0/9/observe`);
  await api.post(`${SPOT}/3/0/9/observe/`, {});
  for (const word of ['co', 'observes/']) {
    t.strictSame((await api.get(`${SPOT}/${word}`)).body, [
      { client: 'spot-1', path: PATH, ocos: [added.body] },
      { client: 'spot-1', path: { objectId: 3, objectInstanceId: 0, resourceId: 9 }, ocos: [] },
    ]);
  }

  for (const [durl, url = durl] of [
    ['App.example:443/a b'],
    ['app.example'],
    ['app.example/'],
    ['app.example/to/me@home'],
    ['HTTPS://me:p@ss@app.example/co', 'app.example/co'],
    ['//me:pass@app.example/co', 'app.example/co'],
  ]) {
    t.equal((await api.post(`${TEMPERATURE}/co`, { durl, proto: 'https' })).body.url, url);
  }
});

/** For each path: what the device notifies, and for each condition which of these are posted. */
const CONDITIONS = {
  '/3303/0/5700': [
    ['-1', '9', '10', '10.5', '100'],
    [{}, '-1 9 10 10.5 100'],
    [{ op: '<', threshold: '10' }, '-1 9'],
    [{ op: '<=', threshold: '10' }, '-1 9 10'],
    [{ op: '>', threshold: 10 }, '10.5 100'],
    [{ op: '>=', threshold: 0 }, '9 10 10.5 100'],
    [{ op: '==', threshold: '10.0' }, '10'],
    [{ op: '!=', threshold: '10' }, '-1 9 10.5 100'],
    [{ cbmin: '9', cbmax: 10.5 }, '9 10 10.5'],
    [{ cbmax: 0, cbmin: '', threshold: '', op: '' }, '-1'],
    [{ cbmin: 0, op: '!=', threshold: 10 }, '9 10.5 100'],
    [{ op: '>', threshold: '9', typeShot: 'oneshot' }, '10'],
  ],
  '/3/0/0': [
    ['on', 'On', '1.0', '1'],
    [{ op: '==', threshold: 'on' }, 'on'],
    [{ op: '!=', threshold: '1' }, 'on On 1.0'],
  ],
  '/1/0/6': [
    ['0', '1'],
    [{ op: '==', threshold: 'true' }, 'true'],
    [{ op: '==', threshold: '0' }, 'false'],
    [{ op: '!=', threshold: true }, 'false'],
  ],
  '/1/0/1': [
    ['9007199254740992', '9007199254740993'],
    [{ op: '>', threshold: '9007199254740992' }, '9007199254740993'],
    [{ op: '==', threshold: '9007199254740992' }, '9007199254740992'],
  ],
  '/3/0/13': [
    ['1772442900', '1772442960'],
    [{ op: '>', threshold: '1772442900' }, '2026-03-02T09:16:00Z'],
    [{ op: '==', threshold: 1772442900 }, '2026-03-02T09:15:00Z'],
    [{ op: '!=', threshold: '2026-03-02T09:15:00Z' }, '2026-03-02T09:16:00Z'],
  ],
};

for (const [path, [values, ...cases]] of Object.entries(CONDITIONS)) {
  t.test(`posts the values of ${path} that meet a condition`, async (t) => {
    const { api, spot, receiver, toReceiver } = await startSpot(t);
    // One destination keeps the order, so the last observer's last packet ends them all.
    const conditions = [...cases.map(([condition]) => condition), {}];
    for (const [index, condition] of conditions.entries()) {
      const outputPacket = [
        { field: 'index', value: index },
        { field: 'value', value: '$value' },
      ];
      await api.post(`${SPOT}${path}/co`, { ...toReceiver, ...condition, outputPacket });
    }
    const observe = await spot.serve(first(values[0]));
    for (const [index, value] of values.slice(1).entries())
      await spot.notify(observe, index + 2, value);
    const posted = (index) => receiver.calls.filter(({ body }) => body.index === index);
    await eventually(() => posted(cases.length).length === values.length);
    for (const [index, [condition, expected]] of cases.entries()) {
      t.equal(
        posted(index)
          .map(({ body }) => body.value)
          .join(' '),
        expected,
        JSON.stringify(condition),
      );
    }
  });
}

t.test('removes a oneshot observer once it has fired, and ends its observation', async (t) => {
  const { api, spot, receiver, toReceiver } = await startSpot(t);
  const body = { ...toReceiver, threshold: '20', op: '>', typeShot: 'oneshot' };
  t.equal((await api.post(`${TEMPERATURE}/co`, body)).body.oneShot, true);
  const observe = await spot.serve(first('19'));
  await spot.notify(
    observe,
    2,
    '',
    asSenml([
      { n: '/3303/0/5700', v: 21, t: -5 },
      { n: '/3303/0/5700', v: 22 },
    ]),
  );
  t.equal((await receiver.next()).body.value, '21');
  t.hasStrict(await spot.serve(asText('22')), { observe: 1, token: observe.token });
  t.strictSame((await api.get(`${SPOT}/co`)).body, []);
  t.equal(receiver.calls.length, 1);
});

t.test('N04: observers of a path share one observation, cancelled once (int-303)', async (t) => {
  const { api, spot, receiver, unasked } = await startSpot(t);
  const add = async (name) =>
    (await api.post(`${TEMPERATURE}/co`, { durl: `${receiver.url}/${name}` })).body;
  const posted = () => receiver.next().then(({ url, body }) => `${url} ${body.value}`);
  const { id } = await add('a');
  const observe = await spot.serve(first('20'));
  t.equal(await posted(), '/a 20');
  await add('b');
  t.equal(await posted(), '/b 20', 'the second starts with the present value');

  t.equal((await api.delete(`${SPOT}/3/0/9/co/${id}`)).status, 404);
  t.equal((await api.delete(`${TEMPERATURE}/co/${id}`)).status, 200);
  t.equal((await api.delete(`${TEMPERATURE}/co/${id}`)).status, 404);
  await spot.notify(observe, 2, '21');
  t.equal(await posted(), '/b 21');
  t.strictSame(await unasked(), []);

  t.equal((await api.delete(`${TEMPERATURE}/observe`)).status, 200);
  const { code, path, token, accept } = observe;
  t.hasStrict(await spot.serve(asText('21')), { code, path, token, accept, observe: 1 });
  t.equal((await spot.notify(observe, 3, '22')).type, 'RST');
  t.strictSame((await api.get(`${SPOT}/co`)).body, []);
  t.equal(receiver.calls.length, 3);
});

t.test('posts each resource of an observed instance, and values from a Send', async (t) => {
  const { api, spot, receiver, toReceiver } = await startSpot(t, { lwm2m: '1.1' });
  const posted = () => receiver.next().then(({ body }) => `${body.url} ${body.value}`);
  await api.post(`${SPOT}/1/0/co`, toReceiver);
  await spot.serve(asTlv('c1013cc10502', { observe: 1 }));
  t.strictSame([await posted(), await posted()], ['1/0/1 60', '1/0/5 2']);
  const records = [
    { n: '/3/0/9', v: 80 },
    { n: '/1/0/5', v: 3 },
  ];
  await spot.exchange({ code: '0.02', uriPath: ['dp'], ...asSenml(records) });
  t.equal(await posted(), '1/0/5 3');
});

t.test('observers outlive a restart and a registration', async (t) => {
  const { api, spot, receiver, toReceiver, restart, registerAgain, unasked } = await startSpot(t);
  await api.post(`${TEMPERATURE}/co`, { ...toReceiver, authUsr: 'me', authPass: 'secret' });
  const observe = await spot.serve(first('20'));
  await receiver.next();
  const listed = (await api.get(`${SPOT}/co`)).body;

  await restart();
  t.strictSame(await unasked(), [], 'the observation goes on');
  await spot.notify(observe, 2, '21');
  const call = await eventually(() => receiver.calls.find(({ body }) => body.value === '21'));
  t.equal(call.headers.authorization, basic('me', 'secret'));

  await spot.deregister();
  t.strictSame((await api.get(`${SPOT}/co`)).body, listed);
  await registerAgain();
  await spot.serve(first('22'));
  await t.resolves(eventually(() => receiver.calls.at(-1).body.value === '22'));
});

t.test('posts a refusal, and asks again only once the instance is listed', async (t) => {
  const { api, spot, receiver, toReceiver, unasked } = await startSpot(t);
  await api.post(`${SPOT}/3303/1/5700/co`, toReceiver);
  await spot.serve({ code: '4.04' });
  t.matchOnly((await receiver.next()).body, {
    ...{ eid: 'spot-1', operation: 'observe', resource: '/3303/1/5700', status: 'ERROR' },
    ...{ code: '4.04', reason: String },
  });
  await spot.update();
  t.strictSame(await unasked(), []);
  t.hasStrict((await api.get(`${SPOT}/observations`)).body, [{ status: 'STOPPED', code: '4.04' }]);

  await spot.update({ links: '</3303/0>,</3303/1>' });
  await spot.serve(first('20'));
  t.equal((await receiver.next()).body.value, '20');
});

t.test('names what is wrong with an observer, and keeps none', async (t) => {
  const { api, toReceiver } = await startSpot(t);
  for (const [more, message] of [
    [{ durl: undefined, proto: undefined }, /"durl" is required/],
    [{ proto: undefined }, /"proto" is required/],
    [{ threshold: '1' }, /"op" is required/],
    [{ op: '>' }, /"threshold" is required/],
    [{ threshold: '1', op: '=>' }, /"op"/],
    [{ threshold: '1,5', op: '>' }, /"threshold" must be a number/],
    [{ threshold: ' ', op: '>' }, /"threshold"/],
    [{ cbmin: 5, cbmax: '4' }, /"cbmin" is above/],
    [{ cbmax: 'high' }, /"cbmax"/],
    [{ typeShot: 'twice' }, /"typeShot"/],
    [{ method: 'TRACE' }, /"method"/],
    [{ outputPacket: [{ value: 1 }] }, /"outputPacket\[0\].field"/],
    [{ treshold: 1 }, /"treshold"/],
  ]) {
    const answer = await api.post(`${TEMPERATURE}/co`, { ...toReceiver, ...more });
    t.match(answer.body, { statusCode: 400, message }, String(message));
  }
  t.equal((await api.post(`${TEMPERATURE}/co`)).status, 400);
  t.strictSame((await api.get(`${SPOT}/co`)).body, []);
});
