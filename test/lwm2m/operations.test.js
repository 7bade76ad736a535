import t from 'tap';
import { startWithClients, text } from '../helpers/device-side.js';
import { hex } from '../helpers/payloads.js';

const scampi = await startWithClients(t);

const CHANGED = { code: '2.04' };
const JSON_CLIENT = { lwm2m: '1.1', links: '</>;ct=110,</1/0>,</3/0>,</3311/0>' };
const senml = (records, more) => ({
  contentFormat: 110,
  payload: JSON.stringify(records),
  ...more,
});

/** All that a request says, with its payload in hex or as text. */
function said(request, encoding = 'hex') {
  const travel = ['type', 'id', 'token', 'bytes', 'uriPath', 'payload'];
  const content = Object.entries(request).filter(([key]) => !travel.includes(key));
  const { payload } = request;
  return Object.fromEntries(
    payload.length ? [...content, ['payload', payload.toString(encoding)]] : content,
  );
}

t.test('reads each depth with a GET (int-222, int-223, int-224, int-225)', async (t) => {
  const client = await scampi.client(JSON_CLIENT);
  const answer = senml([{ n: '/3/0/7/1', v: 5000 }]);
  for (const [path, expected] of [
    ['/3', [{ url: '/3/0/7', value: { 1: 5000 } }]],
    ['/3/0', [{ url: '/3/0/7', value: { 1: 5000 } }]],
    ['/3/0/7', { url: '/3/0/7', value: { 1: 5000 } }],
    ['/3/0/7/1', { url: '/3/0/7/1', value: 5000 }],
  ]) {
    const { request, body } = await client.read(path, answer);
    t.strictSame(said(request), { code: '0.01', path, accept: 110 });
    t.has(body, expected);
  }
});

t.test('writes a resource or its instance with a PUT (int-227, int-228)', async (t) => {
  const client = await scampi.client(JSON_CLIENT);
  for (const path of ['/1/0/1', '/3/0/7/1']) {
    const { request } = await client.call('put', `${path}?format=text`, { value: 600 }, CHANGED);
    t.strictSame(said(request, 'utf8'), { code: '0.03', path, ...text('600') });
    t.strictSame(await client.cached(path), 600);
  }
});

t.test(
  'writes an instance with a POST, and replaces it with a PUT (int-215, int-226)',
  async (t) => {
    const client = await scampi.client();
    const resources = [
      { id: 1, value: 60 },
      { id: 6, value: true },
    ];
    for (const [query, code] of [
      ['', '0.02'],
      ['?replace=true', '0.03'],
    ]) {
      const { request, status } = await client.call('put', `/1/0${query}`, { resources }, CHANGED);
      t.strictSame(said(request), {
        code,
        path: '/1/0',
        contentFormat: 11542,
        payload: 'c1013cc10601',
      });
      t.equal(status, 200);
    }
  },
);

t.test('a refused write is a failure with its code, and is not cached (int-256)', async (t) => {
  const client = await scampi.client();
  const refusal = { code: '4.05', payload: 'Read only' };
  const { status, body } = await client.call('put', '/1/0/1', { value: 5 }, refusal);
  t.has([status, body], [405, { code: '4.05', operation: 'write' }]);
  t.equal(body.reason, 'The device answered 4.05 Method Not Allowed: Read only');
  t.equal(await client.cached('/1/0/1'), undefined);
});

t.test('executes with a POST, whose payload is the arguments (int-241)', async (t) => {
  const client = await scampi.client();
  const plain = await client.call('post', '/3/0/4', undefined, CHANGED);
  t.strictSame([plain.status, said(plain.request)], [200, { code: '0.02', path: '/3/0/4' }]);
  const { request } = await client.call('post', '/3/0/4', { arguments: "0='x',1" }, CHANGED);
  t.strictSame(said(request, 'utf8'), { code: '0.02', path: '/3/0/4', ...text("0='x',1") });
});

t.test('creates in TLV, with an id or with the one that the device picks', async (t) => {
  const client = await scampi.client({ links: '</3311/0>' });
  const resources = [{ id: 5850, value: true }];
  for (const [content, locationPath, payload, url] of [
    [{ id: 2, resources }, undefined, '0402e116da01', '/3311/2'],
    [{ resources }, ['3311', '7'], 'e116da01', '/3311/7'],
    [{ resources }, ['/3311/8'], 'e116da01', '/3311/8'],
    [{ resources }, undefined, 'e116da01', '/3311'],
    [{ id: 3 }, undefined, '200003', '/3311/3'],
  ]) {
    const { request, body } = await client.call('post', '/3311', content, {
      code: '2.01',
      locationPath,
    });
    t.strictSame(said(request), { code: '0.02', path: '/3311', contentFormat: 11542, payload });
    t.equal(body.url, url);
  }
  t.equal(await client.cached('/3311/7/5850'), true);
});

t.test('creates in SenML under a free id, since that format needs one', async (t) => {
  const client = await scampi.client(JSON_CLIENT);
  const content = { resources: [{ id: 5850, value: true }] };
  const { request, body } = await client.call('post', '/3311', content, { code: '2.01' });
  const [{ bn = '', n = '', vb }] = JSON.parse(request.payload);
  t.strictSame([request.path, bn + n, vb, body.url], ['/3311', '/3311/1/5850', true, '/3311/1']);
});

t.test('creates under another id where the device holds one that it never reported', async (t) => {
  const client = await scampi.client(JSON_CLIENT);
  const content = { resources: [{ id: 5850, value: true }] };
  const holding = (payload) => [{ code: '4.00' }, { contentFormat: 40, payload }];
  const taken = holding('</3311>,</3311/0>,</3311/1>,</3311/1/5850>');
  const { body } = await client.call('post', '/3311', content, ...taken, { code: '2.01' });
  t.equal(body.url, '/3311/2');

  const refused = await client.call('post', '/3311', content, ...holding('</3311>,</3311/0>'));
  t.equal(refused.status, 400, 'a refusal for another cause stands');
});

t.test('writes in another format after a 4.06, as after a 4.15', async (t) => {
  const client = await scampi.client(JSON_CLIENT);
  const answers = [{ code: '4.06' }, CHANGED];
  const { requests } = await client.call(
    'put',
    '/3311/0',
    { resources: [{ id: 5850, value: true }] },
    ...answers,
  );
  t.strictSame(
    requests.map(({ contentFormat }) => contentFormat),
    [110, 112],
  );
});

t.test('deletes with a DELETE', async (t) => {
  const client = await scampi.client(JSON_CLIENT);
  const { request, status } = await client.call('delete', '/3311/0', undefined, { code: '2.02' });
  t.strictSame([status, said(request)], [200, { code: '0.04', path: '/3311/0' }]);
});

t.test('discovers with a GET for the link format (int-260, int-264)', async (t) => {
  const client = await scampi.client({ lwm2m: '1.2' });
  const answer = { contentFormat: 40, payload: '</3/0>;pmin=10,</3/0/7>;dim=2' };
  const { request, body } = await client.read('/3/0/discover', answer);
  t.strictSame(said(request), { code: '0.01', path: '/3/0', accept: 40 });
  t.has(body.links, [
    { url: '/3/0', attributes: { pmin: '10' } },
    { url: '/3/0/7', attributes: { dim: '2' }, resourceId: 7 },
  ]);
  const deep = await client.read('/3/discover?depth=1', { ...answer, payload: '</3>,</3/0>' });
  t.strictSame(said(deep.request), { code: '0.01', path: '/3', accept: 40, uriQuery: ['depth=1'] });
  const wrong = await client.read('/3/0/discover', text('64'));
  t.match(wrong.body.reason, /link format of \/3\/0 is wrong/);
});

t.test('writes attributes as the query of an empty PUT (int-261)', async (t) => {
  const client = await scampi.client();
  const url = '/3/0/7/attributes?pmin=10&pmax=&gt=-0.5&st=1e-7';
  const { request, status } = await client.call('put', url, undefined, CHANGED);
  const uriQuery = ['pmin=10', 'pmax', 'gt=-0.5', 'st=0.0000001'];
  t.strictSame([status, said(request)], [200, { code: '0.03', path: '/3/0/7', uriQuery }]);
});

const PATHS_IN_JSON = {
  contentFormat: 110,
  accept: 110,
  payload: '[{"n":"/1/0/1"},{"n":"/3/0/9"}]',
};
const BOTH = [
  { n: '/1/0/1', v: 60 },
  { n: '/3/0/9', v: 64 },
];

t.test('reads several paths with a FETCH (int-229, int-280, int-281)', async (t) => {
  const client = await scampi.client({ lwm2m: '1.1' });
  const url = '/composite?paths=/3/0/9,/1/0/1';
  const { requests, body } = await client.read(url, { code: '4.15' }, senml(BOTH));
  t.strictSame(said(requests[0]), {
    code: '0.05',
    path: '/',
    contentFormat: 112,
    accept: 112,
    payload: hex('82 a10066 2f312f302f31 a10066 2f332f302f39').toString('hex'),
  });
  t.strictSame(said(requests[1], 'utf8'), { code: '0.05', path: '/', ...PATHS_IN_JSON });
  t.has(body, [
    { url: '/1/0/1', value: 60 },
    { url: '/3/0/9', value: 64 },
  ]);
  const partial = await client.read(url, senml(BOTH.slice(1)));
  t.strictSame(
    partial.body.map(({ url }) => url),
    ['/3/0/9'],
  );
});

t.test('writes to two objects with an iPATCH (int-230, int-257)', async (t) => {
  const client = await scampi.client(JSON_CLIENT);
  const values = { '/1/0/1': 60, '/3/0/14': '+02' };
  const { request } = await client.call('put', '/composite', values, CHANGED);
  t.has(request, { code: '0.07', path: '/', contentFormat: 110 });
  const records = JSON.parse(request.payload);
  const base = records[0].bn ?? '';
  t.strictSame(Object.fromEntries(records.map(({ n, v, vs }) => [base + n, v ?? vs])), values);
  t.equal(await client.cached('/3/0/14'), '+02');
});

t.test('observes several paths, and cancels with the same FETCH (int-304, int-305)', async (t) => {
  const client = await scampi.client(JSON_CLIENT);
  const { device } = client;
  const url = '/composite/observe?paths=/3/0/9,/1/0/1';
  const { request, body } = await client.call('post', url, undefined, senml(BOTH, { observe: 0 }));
  t.strictSame(said(request, 'utf8'), { code: '0.05', path: '/', observe: 0, ...PATHS_IN_JSON });
  t.equal(body.length, 2);
  await scampi.clock.advance({ seconds: 1 });
  await device.notify(request, 1, '[{"n":"/3/0/9","v":63}]', { contentFormat: 110 });
  t.equal(await client.cached('/3/0/9'), 63);

  const cancel = await client.call('delete', url, undefined, senml(BOTH));
  t.strictSame(said(cancel.request), { ...said(request), observe: 1 });
  t.strictSame([cancel.status, cancel.request.token], [200, request.token]);
  t.equal((await device.notify(request, 2, '[]', { contentFormat: 110 })).type, 'RST');
});

t.test('a long list of paths goes in blocks, in the Observe and in its cancel', async (t) => {
  const client = await scampi.client(JSON_CLIENT);
  const paths = Array.from({ length: 70 }, (_, id) => `/3311/${id}/5850`);
  const answers = (more) => [{ code: '2.31' }, senml([{ n: paths[0], vb: true }], more)];
  const start = await client.call(
    'post',
    '/composite/observe',
    { paths },
    ...answers({ observe: 0 }),
  );
  const cancel = await client.call('delete', '/composite/observe', { paths }, ...answers());
  t.strictSame([start.status, cancel.status], [200, 200]);
  t.strictSame(
    cancel.requests.map((one) => said(one)),
    start.requests.map((one) => ({ ...said(one), observe: 1 })),
  );
});
