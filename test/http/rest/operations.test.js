import t from 'tap';
import { asSenml, asText, CHANGED, SPOT, startSpot } from '../../helpers/homard.js';

const valuesIn = (results) => Object.fromEntries(results.map(({ url, value }) => [url, value]));
const hex = (text) => Buffer.from(text, 'hex');
const TWO_VALUES = [
  { n: '/1/0/1', v: 60 },
  { n: '/3/0/9', v: 80 },
];
const PERIODS = [
  { id: 2, value: 1 },
  { id: 3, value: 9 },
];
const WRITTEN = [
  { url: '/1/0/2', value: 1 },
  { url: '/1/0/3', value: 9 },
];
const ok = (operation, resource, more) => ({
  eid: 'spot-1',
  operation,
  resource,
  status: 'OK',
  ...more,
});

/** For each: the call, what the device is sent, what it answers, and the outcome. */
const OPERATIONS = {
  'Execute (int-241)': [
    ['post', '/3/0/4?'],
    { code: '0.02', path: '/3/0/4', payload: hex('') },
    CHANGED,
    ok('execute', '/3/0/4'),
  ],
  'Execute with arguments': [
    ['post', '/3/0/4?', { arguments: "0='x'" }],
    { code: '0.02', payload: Buffer.from("0='x'") },
    CHANGED,
    ok('execute', '/3/0/4'),
  ],
  Create: [
    ['post', '/3303?format=tlv', { id: 1, resources: [{ id: 5750, value: 'x' }] }],
    { code: '0.02', path: '/3303', payload: hex('0401e1167678') },
    { code: '2.01' },
    ok('create', '/3303', { url: '/3303/1', oID: 3303, iID: 1 }),
  ],
  'a partial Write (int-226)': [
    ['put', '/1/0?format=tlv', { resources: PERIODS }],
    { code: '0.02', path: '/1/0', payload: hex('c10201c10309') },
    CHANGED,
    WRITTEN,
  ],
  'a replacing Write': [
    ['put', '/1/0?replace=true', { id: 0, resources: PERIODS }],
    { code: '0.03', path: '/1/0' },
    CHANGED,
    WRITTEN,
  ],
  'a Write of the resource that the body names': [
    ['put', '/1/0?format=tlv', { id: 5, value: 2 }],
    { code: '0.02', path: '/1/0', payload: hex('c10502') },
    CHANGED,
    [{ url: '/1/0/5', value: 2 }],
  ],
  Delete: [
    ['delete', '/3303/0?'],
    { code: '0.04', path: '/3303/0' },
    { code: '2.02' },
    ok('delete', '/3303/0'),
  ],
  'Discover (int-260)': [
    ['get', '/3/0/discover?'],
    { code: '0.01', path: '/3/0', accept: 40 },
    { contentFormat: 40, payload: '</3/0>,</3/0/9>;pmin=5' },
    ok('discover', '/3/0', {
      links: [{ url: '/3/0' }, { url: '/3/0/9', attributes: { pmin: '5' }, resourceId: 9 }],
    }),
  ],
  'Write-Attributes': [
    ['put', '/3/0/9/attributes?pmin=0&pmax=&st=0.0000001'],
    { code: '0.03', path: '/3/0/9', uriQuery: ['pmin=0', 'pmax', 'st=0.0000001'] },
    CHANGED,
    ok('write-attributes', '/3/0/9'),
  ],
  'Read-Composite (int-229)': [
    ['get', '/composite?paths=/3/0/9,1/0/1&format=senml-json'],
    { code: '0.05', path: '/', payload: Buffer.from('[{"n":"/1/0/1"},{"n":"/3/0/9"}]') },
    asSenml(TWO_VALUES),
    [
      { url: '/1/0/1', value: 60 },
      { url: '/3/0/9', value: 80 },
    ],
  ],
  'Write-Composite (int-257)': [
    ['put', '/composite?', { '/1/0/1': 60, '/3/0/14': '+01' }],
    { code: '0.07', path: '/' },
    CHANGED,
    [
      { url: '/1/0/1', value: 60 },
      { url: '/3/0/14', value: '+01' },
    ],
  ],
};

for (const [name, [[method, path, body], sent, answer, outcome]] of Object.entries(OPERATIONS)) {
  t.test(`waits for, or calls back with, the outcome of ${name}`, async (t) => {
    const { api, spot, receiver, callback, answered } = await startSpot(t, { lwm2m: '1.1' });
    const waited = await answered(api[method](SPOT + path, body), answer);
    t.hasStrict(waited.request, sent);
    t.equal(waited.status, 200);
    t.hasStrict(waited.body, outcome);

    const withCallback = () => api[method](`${SPOT}${path}&${callback}`, body);
    t.equal((await withCallback()).body.status, 'QUEUED');
    await spot.serve(answer);
    t.strictSame((await receiver.next()).body, waited.body);

    await withCallback();
    await spot.serve({ code: '4.05' });
    t.hasStrict((await receiver.next()).body, { eid: 'spot-1', status: 'ERROR', code: '4.05' });
  });
}

t.test('names what is wrong with an operation, and sends nothing', async (t) => {
  const { api, unasked } = await startSpot(t, { lwm2m: '1.1' });
  for (const [method, path, body, message] of [
    ['post', '/3/0/4', { arguments: 5 }, /"arguments"/],
    ['post', '/3/0', {}, /"path"/],
    ['post', '/3303', { id: 65535 }, /"id"/],
    ['post', '/3303', { resources: [{ value: 1 }] }, /"resources\[0\].id"/],
    ['put', '/3/0/4', { value: 1 }, /executed/],
    ['put', '/1/0', undefined, /"body" is required/],
    ['put', '/1/0', { resources: [] }, /"resources"/],
    ['put', '/1/0', { value: 1 }, /"id" is required/],
    ['put', '/1/0', { id: 1, resources: PERIODS }, /"id" is 1/],
    ['put', '/1/0', { resources: [...PERIODS, PERIODS[0]] }, /\/1\/0\/2 twice/],
    ['put', '/1/0?format=text', { resources: PERIODS }, /"format"/],
    ['put', '/1/0?replace=maybe', { resources: PERIODS }, /"replace"/],
    ['delete', '/3303', undefined, /"path"/],
    ['put', '/3/0/9/attributes', undefined, /pmin/],
    ['put', '/3/0/9/attributes?pmin=-1', undefined, /"pmin"/],
    ['put', '/3/0/9/attributes?pmin=1', { pmax: 5 }, /"pmax" has no effect/],
    ['get', '/composite', undefined, /"paths" is required/],
    ['get', '/composite?paths=/3/x', undefined, /\/3\/x/],
    ['get', '/composite?paths=/3&format=tlv', undefined, /"format"/],
    ['put', '/composite', { '/1/0': 1 }, /path of a resource/],
    ['put', '/composite', 'null', /"body"/],
  ]) {
    const answer = await api[method](SPOT + path, body);
    t.match(answer.body, { statusCode: 400, message }, `${method} ${path}`);
  }
  t.strictSame(await unasked(), []);
});

t.test('adds names and units where asked', async (t) => {
  const { api, answered } = await startSpot(t);
  const { body } = await answered(api.get(`${SPOT}/3/0/9?names=true`), asText('80'));
  t.hasStrict(body, { value: 80, objectName: 'Device', name: 'Battery Level', units: '/100' });
  const unknown = await answered(api.get(`${SPOT}/30000/0/1?names`), asText('on'));
  t.strictSame([unknown.body.value, unknown.body.name], ['on', undefined]);
});

t.test('caches what a Create wrote, under the id that the device chose', async (t) => {
  const { api, answered } = await startSpot(t);
  const call = api.post(`${SPOT}/3303`, { resources: [{ id: 5750, value: 'x' }] });
  const { body } = await answered(call, { code: '2.01', locationPath: ['3303', '7'] });
  t.equal(body.url, '/3303/7');
  const cached = await api.get('/api/rest/cached/spot-1/3303');
  t.strictSame(valuesIn(cached.body), { '/3303/7/5750': 'x' });
});

t.test('posts an Observe-Composite until it is cancelled (int-304) (int-305)', async (t) => {
  const { api, spot, receiver, callback, answered, registerAgain } = await startSpot(t, {
    lwm2m: '1.1',
  });
  const posted = async () => valuesIn((await receiver.next()).body);
  await api.post(`${SPOT}/composite/observe?${callback}`, { paths: ['/3/0/9', '/1/0/1'] });
  const first = await spot.serve(asSenml(TWO_VALUES, { observe: 1 }));
  t.hasStrict(first, { code: '0.05', observe: 0 });
  t.strictSame(await posted(), { '/1/0/1': 60, '/3/0/9': 80 });
  await spot.notify(first, 2, '', asSenml([{ n: '/3/0/9', v: 79 }]));
  t.strictSame(await posted(), { '/3/0/9': 79 });
  t.hasStrict((await api.get(`${SPOT}/co`)).body, [{ paths: ['/1/0/1', '/3/0/9'] }]);

  await registerAgain();
  const second = await spot.serve(asSenml(TWO_VALUES, { observe: 1 }));
  t.strictSame(await posted(), { '/1/0/1': 60, '/3/0/9': 80 }, 'it outlives the registration');

  const ending = api.delete(`${SPOT}/composite/observe?paths=/1/0/1,/3/0/9`);
  const { status, request } = await answered(ending, asSenml(TWO_VALUES));
  t.equal(status, 200);
  t.hasStrict(request, { code: '0.05', observe: 1, token: second.token, payload: second.payload });
  t.strictSame((await api.get(`${SPOT}/co`)).body, []);
});

t.test('a refused Observe-Composite leaves no observer', async (t) => {
  const { api, answered } = await startSpot(t, { lwm2m: '1.1' });
  const observe = (content) =>
    answered(api.post(`${SPOT}/composite/observe?paths=/1/0/1,/3/0/9`), content);
  t.equal((await observe({ code: '4.05' })).status, 405);
  t.strictSame((await api.get(`${SPOT}/co`)).body, []);
  const { body } = await observe(asSenml(TWO_VALUES, { observe: 1 }));
  t.strictSame(valuesIn(body), { '/1/0/1': 60, '/3/0/9': 80 });
});

t.test('cancels an Observe-Composite that still waited for a sleeper', async (t) => {
  const { api, spot, clock, receiver, callback } = await startSpot(t, { lwm2m: '1.1', Q: null });
  await clock.advance({ seconds: 93 });
  const url = `${SPOT}/composite/observe?paths=/1/0/1,/3/0/9&${callback}`;
  await api.post(url);
  await api.delete(url);
  await spot.update();
  const { token } = await spot.serve(asSenml(TWO_VALUES, { observe: 1 }));
  t.hasStrict(await spot.serve(asSenml(TWO_VALUES)), { observe: 1, token });
  await receiver.next();
  t.hasStrict((await receiver.next()).body, ok('cancel-observation', '/1/0/1,/3/0/9'));
  t.strictSame((await api.get(`${SPOT}/co`)).body, []);
});

t.test("waits for, or calls back with, the device's answer to a cancel", async (t) => {
  const { api, spot, receiver, callback, answered, unasked } = await startSpot(t);
  async function cancel(query, answer) {
    await api.post(`${SPOT}/3/0/9/observe`);
    await spot.serve(asText('80', { observe: 1 }));
    return answered(api.delete(`${SPOT}/3/0/9/observe?${query}`), answer);
  }
  t.hasStrict((await cancel('wait=true', asText('80'))).body, ok('cancel-observation', '/3/0/9'));
  await cancel(callback, { code: '4.04' });
  t.hasStrict((await receiver.next()).body, { status: 'ERROR', code: '4.04' });
  t.strictSame(await unasked(), []);
});

t.test('takes the values of a Write-Composite as an object or a list', async (t) => {
  const { api, answered } = await startSpot(t, { lwm2m: '1.1' });
  for (const body of [
    { values: { '1/0/1': 60 } },
    [{ path: '/1/0/1', value: 60 }],
    { values: [{ url: '/1/0/1', value: '60' }] },
  ]) {
    const written = await answered(api.put(`${SPOT}/composite`, body), CHANGED);
    t.strictSame(valuesIn(written.body), { '/1/0/1': 60 });
  }
});
