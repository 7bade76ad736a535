import t from 'tap';
import { asSenml, asText, asTlv, CHANGED, SPOT, startSpot } from '../../helpers/homard.js';
import { startScampi } from '../../helpers/scampi.js';

const CACHED = '/api/rest/cached/spot-1';

t.test("shows a client with Homard's keys and types", async (t) => {
  const { api, spot } = await startSpot(t, { lt: 120, b: 'UQ', links: '</1/0>,</5>' });
  const { status, body } = await api.get(SPOT);
  t.equal(status, 200);
  t.hasStrict(body, {
    endpoint: 'spot-1',
    registrationId: spot.id,
    registrationDate: '2026-03-02T09:15:00+00:00',
    address: `/127.0.0.1:${spot.port}`,
    lwM2MmVersion: '1.0',
    lifetime: 120,
    bindingMode: 'UQ',
    rootPath: '/',
    lastUpdate: '2026-03-02T09:15:00+00:00',
    asleep: false,
    securityMode: 'nosec',
  });
  t.strictSame(body.objectLinks, [
    { url: '/1/0', attributes: {}, objectId: 1, objectInstanceId: 0 },
    { url: '/5', attributes: {}, objectId: 5 },
  ]);
  t.strictSame((await api.get(`${SPOT}/`)).body, body);
  t.strictSame((await api.get('/api/rest/')).body, [body]);

  await spot.deregister();
  t.strictSame((await api.get('/api/rest')).body, []);
  t.match((await api.get(SPOT)).body, { statusCode: 404, error: 'Not Found', message: /spot-1/ });
});

t.test('pages and searches the list, and counts all that match', async (t) => {
  const { api, registered } = await startScampi(t);
  for (const name of ['gate-2', 'spot-1', 'Gate-1', 'gate-3']) await registered(name);
  async function listed(query) {
    const { body, headers } = await api.get(`/api/rest?${query}`);
    return [body.map(({ endpoint }) => endpoint).join(), headers.get('x-total-count')];
  }
  t.strictSame(await listed(''), ['Gate-1,gate-2,gate-3,spot-1', '4']);
  t.strictSame(await listed('limit=3&page=2'), ['spot-1', '4']);
  t.strictSame(await listed('limit=3&page=3'), ['', '4']);
  t.strictSame(await listed('q=ATE&limit=2'), ['Gate-1,gate-2', '3']);
  t.strictSame(await listed('q=.*'), ['', '0']);
  for (const [query, message] of [
    ['limit=2&page=0', /"page".*count from 1/],
    ['page=2', /"page".*"limit"/],
    ['limit=x', /"limit"/],
    ['sort=name', /"sort" is no parameter/],
  ]) {
    t.match((await api.get(`/api/rest?${query}`)).body, { statusCode: 400, message }, query);
  }
});

t.test('reaches a client of any name, percent-encoded', async (t) => {
  const { api, registered } = await startScampi(t);
  const names = ['urn:imei:4901', 'a/b/3', 'Plaza Ñ é', '50%', '%2F', 'a+b?c#d', 'co', '__proto__'];
  for (const name of [...names, 'cached']) {
    const device = await registered(name);
    const encoded = encodeURIComponent(name);
    t.equal((await api.get(`/api/rest/${encoded}`)).body.endpoint, name);
    if (name === 'cached') continue;
    const read = api.get(`/api/rest/${encoded}/3/0/9`);
    await device.serve(asText('80'));
    t.hasStrict((await read).body, { eid: name, value: 80 });
    t.hasStrict((await api.get(`/api/rest/cached/${encoded}/3/0/9`)).body, { eid: name });
  }
});

t.test('answers 404 for an unknown client, and 400 for a path that is none', async (t) => {
  const { api, callback, toReceiver } = await startSpot(t);
  for (const [method, path, body] of [
    ['get', 'nobody/3/0/9'],
    ['get', `nobody/3/0/9?${callback}`],
    ['get', 'cached/nobody/3/0/9'],
    ['put', 'nobody/1/0/5', { id: 5, value: 2 }],
    ['post', 'nobody/3/0/4'],
    ['post', 'nobody/3/0/9/observe'],
    ['post', 'nobody/3/0/9/co', toReceiver],
    ['get', 'nobody/co'],
    ['delete', 'nobody/3/0/9/observe'],
    ['delete', 'nobody/3/0/9/co/1'],
  ]) {
    const answer = await api[method](`/api/rest/${path}`, body);
    t.match(answer.body, { statusCode: 404, message: /nobody/ }, `${method} ${path}`);
  }
  for (const path of ['x', '3/-1', '3/0/65536', '3/0/1.5', '3/0/9/0/0', '3//9']) {
    t.match((await api.get(`${SPOT}/${path}`)).body, { statusCode: 400, message: /Id"|"path"/ });
  }
});

t.test('says why a URL reaches no route', async (t) => {
  const { api } = await startScampi(t);
  t.match((await api.get('/api/rest/50%')).body, { statusCode: 400, message: /%25/ });
  t.match((await api.patch(SPOT)).body, { statusCode: 404, message: `PATCH ${SPOT}` });
});

t.test('gives the last value from any source, and never asks the device', async (t) => {
  const { api, spot, clock, answered, unasked } = await startSpot(t, { lwm2m: '1.1' });
  const value = async (path) => (await api.get(CACHED + path)).body.value;
  t.match((await api.get(`${CACHED}/1/0/5`)).body, { statusCode: 404, message: '/1/0/5' });

  await answered(api.get(`${SPOT}/1/0/5`), asText('1'));
  t.strictSame((await api.get(`${CACHED}/1/0/5`)).body, {
    ...{ eid: 'spot-1', url: '/1/0/5', oID: 1, iID: 0, rID: 5, type: 'INTEGER', value: 1 },
    date: '2026-03-02T09:15:00.000Z',
  });
  await answered(api.put(`${SPOT}/1/0/5`, { value: 2 }), CHANGED);
  t.equal(await value('/1/0/5'), 2);
  await answered(api.put(`${SPOT}/1/0/5`, { value: 3 }), { code: '4.05' });
  t.equal(await value('/1/0/5'), 2, 'a refused write leaves it');

  await api.post(`${SPOT}/1/0/5/observe`);
  await spot.notify(await spot.serve(asText('4', { observe: 1 })), 2, '5');
  t.equal(await value('/1/0/5'), 5);
  await clock.advance({ seconds: 1 });
  await spot.exchange({ code: '0.02', uriPath: ['dp'], ...asSenml([{ n: '/1/0/5', v: 6 }]) });
  t.equal(await value('/1/0/5'), 6);

  t.strictSame(await unasked(), []);
  await spot.deregister();
  t.equal(await value('/1/0/5'), 6, 'also once the client is offline');
});

t.test('gives cached objects as arrays, and single instances of a resource', async (t) => {
  const { api, answered } = await startSpot(t);
  await answered(api.get(`${SPOT}/3/0`), asTlv('c109508606410001410105'));
  for (const path of ['/3', '/3/0']) {
    const { body } = await api.get(CACHED + path);
    t.strictSame(
      body.map(({ url, value }) => [url, value]),
      [
        ['/3/0/6', { 0: 1, 1: 5 }],
        ['/3/0/9', 80],
      ],
    );
  }
  t.hasStrict((await api.get(`${CACHED}/3/0/6/1`)).body, { url: '/3/0/6/1', value: 5 });
  t.equal((await api.get(`${CACHED}/3/0/6/2`)).status, 404);
  t.hasStrict((await api.get(`${CACHED}/3/0/9?names=true`)).body, { name: 'Battery Level' });
});
