import t from 'tap';
import { basic } from '../../helpers/api.js';
import { eventually } from '../../helpers/basics.js';
import { startFaces } from '../../helpers/fiware.js';
import { iso, spot, sthPath, tenant } from './setup.js';

const scampi = await startFaces(t, { SCAMPI_STH_PORT: '0', SCAMPI_QUANTUMLEAP_PORT: '0' });

const SPOT = { id: 'Spot1', type: 'SmartSpot' };
const ATTRS = '/v2/entities/Spot1/attrs';
const day = (number) => `2020-01-0${number}T00:00:00.000Z`;
const date = (number) => ({ type: 'DateTime', value: day(number) });

t.test('stores each attribute that a write to the broker names, changed or not', async (t) => {
  const { orion, values, times } = tenant(scampi);
  await orion.post('/v2/entities?options=keyValues', { ...SPOT, a: 1, b: 2 });
  await orion.patch(`${ATTRS}?options=keyValues`, { a: 1 });
  await orion.patch(`${ATTRS}?options=keyValues`, { a: 0 });
  await orion.delete('/v2/entities/Spot1');
  t.strictSame([await values('a'), await values('b')], [[1, 1, 0], [2]]);
  t.strictSame(await times('b'), [iso(scampi.clock.now())]);
});

t.test('does not file a write under a TimeInstant that the attribute merely keeps', async (t) => {
  const { orion, times } = tenant(scampi);
  await orion.post('/v2/entities', {
    ...SPOT,
    a: { value: 1, metadata: { TimeInstant: date(1) } },
  });
  await orion.patch(ATTRS, { a: { value: 2 } });
  await orion.put(`${ATTRS}/a/value`, '3', { 'content-type': 'text/plain' });
  await orion.patch(ATTRS, { a: { value: 4, metadata: { TimeInstant: date(1) } } });
  const now = iso(scampi.clock.now());
  t.strictSame(await times('a'), [day(1), day(1), now, now]);
});

t.test('takes the first valid time, in the order of its sources', async (t) => {
  const names = ['seen', 'own', 'TimeInstant', 'dateObserved', 'timestamp', 'modified'];
  const invalid = { type: 'DateTime', value: '2020-02-30T00:00:00.000Z' };
  for (let first = 0; first <= names.length; first++) {
    const { own, modified, ...attributes } = Object.fromEntries(
      names.map((name, at) => [name, at < first ? invalid : date(at + 1)]),
    );
    const a = { value: 1, metadata: { TimeInstant: own, dateModified: modified } };
    const { notify, times } = tenant(scampi);
    await notify([{ ...SPOT, a, ...attributes }], { 'fiware-timeindex-attribute': 'seen' });
    const expected = first < names.length ? day(first + 1) : iso(scampi.clock.now());
    t.strictSame(await times('a'), [expected], names[first] ?? 'the arrival');
  }
});

t.test('takes a v1 notification, and refuses any other body', async (t) => {
  const { sth, ql, samples } = tenant(scampi);
  const metadatas = [{ name: 'TimeInstant', type: 'ISO8601', value: '2020-01-01 01:00+01:00' }];
  const attributes = [{ name: 'a', type: 'float', value: '1.5', metadatas }];
  const contextElement = { ...SPOT, isPattern: 'false', attributes };
  const contextResponses = [{ contextElement, statusCode: { code: '200' } }];
  t.equal((await sth.post('/notify', { subscriptionId: '1', contextResponses })).status, 200);
  const halfGood = { data: [spot(0, { a: 9 }), { ...SPOT, a: 5 }] };
  for (const body of [undefined, '{', [], { data: 1 }, halfGood]) {
    t.match(await sth.post('/notify', body), { status: 400, body: { statusCode: 400 } });
    t.match(await ql.post('/notify', body), { status: 400, body: { description: String } });
  }
  const bare = await ql.post('/notify', halfGood, { 'ngsiv2-attrsformat': 'keyValues' });
  t.match(bare.body.description, 'attrsFormat normalized');
  t.strictSame(await samples('a'), [{ recvTime: day(1), attrType: 'float', attrValue: '1.5' }]);
});

t.test('stores a sample once within a minute under one correlator', async (t) => {
  const { sth, notify, values } = tenant(scampi);
  const data = (a, more) => [{ ...SPOT, a: { value: a }, ...more }];
  const under = (correlator) => ({ 'fiware-correlator': correlator });
  await Promise.all([
    notify(data(1), under('c1; cbnotif=1')),
    sth.post('/notify', { data: data(1) }, under('c1; cbnotif=2')),
  ]);
  await scampi.clock.advance({ seconds: 59 });
  await notify(data(1, { b: { value: 7 } }), under('c1'));
  t.strictSame([await values('a'), await values('b')], [[1], [7]]);

  await notify(data(2), under('c1'));
  await notify(data(2), under('c2'));
  await notify(data(3));
  await notify(data(3));
  await scampi.clock.advance({ seconds: 2 });
  await notify(data(1), under('c1'));
  t.strictSame(await values('a'), [1, 2, 2, 3, 3, 1]);

  const other = tenant(scampi);
  await other.notify(data(1), under('c1'));
  await other.orion.post('/v2/entities', data(2)[0], under('c3'));
  await other.notify(data(2), under('c3; cbnotif=1'));
  t.strictSame(await other.values('a'), [1, 2]);
});

t.test("answers its own subscriptions' notifications, and stores nothing twice", async (t) => {
  const { orion, values } = tenant(scampi);
  const ports = scampi.server.facePorts;
  const urls = [
    `${scampi.httpUrl}/sth/notify`,
    `${scampi.httpUrl}/quantumleap/v2/notify`,
    `http://127.0.0.1:${ports.SCAMPI_STH_PORT}/notify`,
    `http://127.0.0.1:${ports.SCAMPI_QUANTUMLEAP_PORT}/v2/notify`,
  ];
  for (const url of urls) {
    const subject = { entities: [{ idPattern: '.*' }] };
    await orion.post('/v2/subscriptions', { subject, notification: { http: { url } } });
  }
  await orion.post('/v2/entities', { ...SPOT, a: { value: 1 } });
  const codes = await eventually(async () => {
    const { body } = await orion.get('/v2/subscriptions');
    const codes = body.map(({ notification }) => notification.lastSuccessCode);
    return codes.every(Boolean) && codes;
  }, 'an answer to each notification');
  t.strictSame(codes, [200, 200, 200, 200]);
  t.strictSame(await values('a'), [1]);

  for (const url of urls) {
    const headers = { 'webhook-id': 'made-up' };
    const response = await fetch(url, { method: 'POST', headers, body: '{"data":[]}' });
    t.equal(response.status, 401, url);
  }
});

t.test('keeps tenants apart, and asks for the right to read or write', async (t) => {
  const [city, other] = [tenant(scampi), tenant(scampi)];
  await city.notify([spot(0, { a: 1 })]);
  t.strictSame(await other.values('a'), []);
  t.equal((await other.ql.get('/v2/attrs')).status, 404);
  t.equal((await other.ql.delete('/v2/types/SmartSpot')).status, 404);
  await other.at('/').sth.delete('/STH/v1/contextEntities');

  const password = 'a password for a viewer';
  const account = { name: 'wall', password, role: 'viewer', services: [city.service] };
  await scampi.api.post('/api/accounts', account);
  const viewer = { authorization: basic('wall', password) };
  const statuses = ({ sth, ql }) =>
    Promise.all(
      [
        sth.get(`${sthPath('a')}?lastN=1`, undefined, viewer),
        ql.get('/v2/entities/Spot1', undefined, viewer),
        sth.post('/notify', { data: [] }, viewer),
        ql.post('/v2/notify', { data: [] }, viewer),
        sth.delete(sthPath('a'), undefined, viewer),
        ql.delete('/v2/entities/Spot1', undefined, viewer),
        sth.get('/admin/log', undefined, viewer),
      ].map(async (answer) => (await answer).status),
    );
  t.strictSame(await statuses(city.at('/')), [200, 200, 403, 403, 403, 403, 403]);
  t.strictSame(await statuses(other.at('/')), Array(7).fill(403));
  t.strictSame(await city.values('a'), [1]);
});

t.test('refuses a notification of too many attributes, and stores none of it', async (t) => {
  const { ql } = tenant(scampi);
  const attributes = Object.fromEntries(Array.from({ length: 1000 }, (_, n) => [`a${n}`, {}]));
  const data = Array.from({ length: 36 }, (_, n) => ({ id: `e${n}`, ...attributes }));
  t.match(await ql.post('/v2/notify', { data }), {
    status: 413,
    body: { description: 'A notification may have 35000 attributes' },
  });
  t.equal((await ql.get('/v2/entities')).status, 404);
});

t.test('keeps samples through a restart, and stores none while its faces are off', async (t) => {
  const { orion, notify, values } = tenant(scampi);
  await notify([{ ...SPOT, a: { value: 1 } }]);
  const off = { SCAMPI_FACES: 'orion', SCAMPI_STH_PORT: '', SCAMPI_QUANTUMLEAP_PORT: '' };
  await scampi.restart(off);
  t.equal((await orion.post('/v2/entities', { ...SPOT, a: { value: 2 } })).status, 201);
  await scampi.restart({ SCAMPI_FACES: 'orion,sth' });
  await orion.patch(ATTRS, { a: { value: 3 } });
  t.strictSame(await values('a'), [1, 3]);
});
