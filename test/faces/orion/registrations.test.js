import t from 'tap';
import { ADMIN_PASSWORD, basic } from '../../helpers/api.js';
import { freeTcpPort } from '../../helpers/basics.js';
import { startFaces } from '../../helpers/fiware.js';
import { answering, newTenant } from './subscribing.js';

const scampi = await startFaces(t, { SCAMPI_FACES: 'orion', SCAMPI_OUTBOUND_DENY: '127.0.0.9/32' });
const ROOM = { id: 'Room1', type: 'Room' };
const OK = { code: '200', reasonPhrase: 'OK' };
const replying = (body) => (_call, response) => response.end(JSON.stringify(body));

async function withProvider(t) {
  const tenant = await newTenant(t, scampi);
  const { api, receiver, create } = tenant;
  function registration(options = {}) {
    const { entities = [ROOM], attrs = ['p'], url = `${receiver.url}/v2`, ...rest } = options;
    const { provider, ...others } = rest;
    return {
      dataProvided: { entities, attrs },
      provider: { http: { url }, ...provider },
      ...others,
    };
  }
  return {
    ...tenant,
    registration,
    register: (options, headers) => create('/registrations', registration(options), headers),
    room: (query = '', headers = {}) =>
      api.get(`/entities/Room1?options=keyValues${query}`, undefined, headers),
    update: (body) => api.patch('/entities/Room1/attrs?type=Room&options=keyValues', body),
  };
}

t.test('a registration reads back as in Orion, and outlives a restart', async (t) => {
  const { api, register, receiver, room } = await withProvider(t);
  const url = `http://sam:secret@${receiver.host}/v2/`;
  const id = await register({ description: 'd', expires: '2040-01-01', url });
  await scampi.restart();
  const shown = {
    id,
    description: 'd',
    dataProvided: { entities: [ROOM], attrs: ['p'] },
    provider: {
      http: { url: `http://***@${receiver.host}/v2/` },
      supportedForwardingMode: 'all',
      legacyForwarding: false,
    },
    expires: '2040-01-01T00:00:00.000Z',
    status: 'active',
  };
  t.strictSame((await api.get(`/registrations/${id}`)).body, shown);
  t.strictSame((await api.get('/registrations')).body, [shown]);
  receiver.respond = replying([{ ...ROOM, p: { value: 7 } }]);
  t.strictSame((await room()).body, { ...ROOM, p: 7 });
  t.has(await receiver.next(), { headers: { authorization: basic('sam', 'secret') } });

  const other = await withProvider(t);
  t.equal((await other.room()).status, 404);
  t.equal((await other.api.delete(`/registrations/${id}`)).status, 404);
  t.equal((await api.delete(`/registrations/${id}`)).status, 204);
  t.equal((await api.get(`/registrations/${id}`)).status, 404);
  t.equal((await room()).status, 404);
  t.equal(receiver.calls.length, 1);
});

t.test('a read gets what is not stored from the provider, and no more', async (t) => {
  const { api, register, receiver, write, room, service } = await withProvider(t);
  await write({ a: 1, s: 'stored' });
  await register({ entities: [{ idPattern: '^Room', type: 'Room' }], attrs: ['p', 's'] });
  const provided = { p: { value: 7 }, s: { value: 'provided' }, extra: { value: 0 } };
  receiver.respond = replying(
    ['Room1', 'Room2', 'Hall'].map((id) => ({ ...ROOM, id, ...provided })),
  );

  const merged = { ...ROOM, a: 1, s: 'stored', p: 7 };
  t.strictSame((await room('', { 'fiware-correlator': 'c' })).body, merged);
  const { url, headers, body } = await receiver.next();
  t.strictSame([url, body], ['/v2/op/query?limit=1000', { entities: [ROOM], attrs: ['p'] }]);
  t.match(headers, {
    'fiware-service': service,
    'fiware-servicepath': '/',
    'fiware-correlator': /^c; cbfwd=\d+$/,
    authorization: undefined,
  });
  const all = await api.get('/entities?options=keyValues');
  t.strictSame(all.body, [merged, { ...ROOM, id: 'Room2', p: 7, s: 'provided' }]);

  receiver.calls.length = 0;
  await room('&attrs=a,s');
  await room('', { 'fiware-servicepath': '/elsewhere' });
  await api.get('/entities?type=Hall');
  t.same(receiver.calls, [], 'it is not asked for what it does not offer');
});

t.test('an update goes to the provider and is not stored; a refusal is a 422', async (t) => {
  const { register, receiver, write, update, room } = await withProvider(t);
  await write({ a: 1 });
  await register();
  t.equal((await update({ a: 2, p: 8 })).status, 204);
  t.has(await receiver.next(), { url: '/v2/op/update' });
  t.strictSame(receiver.calls[0].body, {
    actionType: 'update',
    entities: [{ ...ROOM, p: { type: 'Number', value: 8, metadata: {} } }],
  });
  receiver.respond = answering(500);
  t.strictSame((await room()).body, { ...ROOM, a: 2 });
  t.match(await update({ p: 9 }), {
    status: 422,
    body: { error: 'Unprocessable', description: 'answered 500' },
  });
});

t.test('legacyForwarding speaks NGSI v1', async (t) => {
  const { register, receiver, update, room } = await withProvider(t);
  await register({ url: `${receiver.url}/v1`, provider: { legacyForwarding: true } });
  const element = { ...ROOM, isPattern: 'false' };
  const contextElement = { ...element, attributes: [{ name: 'p', type: 'Number', value: 7 }] };
  receiver.respond = replying({ contextResponses: [{ contextElement, statusCode: OK }] });
  t.strictSame((await room()).body, { ...ROOM, p: 7 });
  t.equal((await update({ p: 7 })).status, 204);
  t.strictSame(
    receiver.calls.map(({ url, body }) => [url, body]),
    [
      ['/v1/queryContext', { entities: [element], attributes: ['p'] }],
      ['/v1/updateContext', { contextElements: [contextElement], updateAction: 'UPDATE' }],
    ],
  );
  receiver.respond = replying({ errorCode: { code: '404' } });
  t.strictSame([(await room()).status, (await update({ p: 7 })).status], [404, 422]);
});

t.test('a provider that is silent for 10 s, down or garbled is left out', async (t) => {
  const { register, receiver, write, update, room } = await withProvider(t);
  await register();
  await register({ url: `http://127.0.0.1:${await freeTcpPort()}`, attrs: ['q'] });
  async function afterSilence(answer) {
    await receiver.next();
    await scampi.clock.advance({ seconds: 10 });
    return answer;
  }
  receiver.respond = () => {};
  t.equal((await afterSilence(room())).status, 404);
  await write({ a: 1 });
  t.strictSame((await afterSilence(room())).body, { ...ROOM, a: 1 });
  t.match(await afterSilence(update({ p: 1 })), { status: 422, body: { description: '10 s' } });
  t.equal((await update({ q: 1 })).status, 422);
  for (const text of ['<html>', '{}', '[7]', '['.repeat(50_000) + ']'.repeat(50_000)]) {
    receiver.respond = (_call, response) => response.end(text);
    t.strictSame((await room()).body, { ...ROOM, a: 1 });
  }
});

t.test('nothing goes to a provider that is expired, inactive or of another mode', async (t) => {
  const { register, receiver, update, room, api } = await withProvider(t);
  const to = (name, options) => register({ url: `${receiver.url}/${name}`, ...options });
  await to('expired', { expires: '2020-01-01' });
  await to('inactive', { status: 'inactive' });
  for (const mode of ['none', 'query', 'update']) {
    await to(mode, { provider: { supportedForwardingMode: mode } });
  }
  await room();
  await update({ p: 1 });
  const urls = receiver.calls.map(({ url }) => url);
  t.strictSame(urls, ['/query/op/query?limit=1000', '/update/op/update']);
  t.match((await api.get('/registrations')).body, [{ status: 'expired' }, { status: 'inactive' }]);
});

t.test('a request that comes back is not forwarded again', async (t) => {
  const { register, receiver, write, update, room } = await withProvider(t);
  await write({ a: 1 });
  const credentials = `admin:${encodeURIComponent(ADMIN_PASSWORD)}`;
  await register({ url: `${scampi.httpUrl.replace('//', `//${credentials}@`)}/orion/v2` });
  await register({ attrs: ['p'] });
  receiver.respond = replying([{ ...ROOM, p: { value: 7 } }]);
  t.strictSame((await room()).body, { ...ROOM, a: 1, p: 7 });
  t.equal(receiver.calls.length, 1);
  t.equal((await update({ p: 1 })).status, 422);
  const passedOn = await room('', { 'fiware-correlator': 'c; cbfwd=1' });
  t.equal(passedOn.body.p, 7, 'but one that another broker has forwarded is');
});

t.test('two forwarded requests with one correlator are no loop', async (t) => {
  const { register, receiver, room } = await withProvider(t);
  await register({ attrs: ['p'] });
  const waiting = [];
  receiver.respond = (...call) => waiting.push(call);
  const read = (number) => room('', { 'fiware-correlator': `c; cbfwd=${number}` });
  const first = read(1);
  t.match((await receiver.next()).headers['fiware-correlator'], /^c; cbfwd=1; cbfwd=\d+$/);
  receiver.respond = replying([{ ...ROOM, p: { value: 7 } }]);
  t.equal((await read(2)).body.p, 7);
  receiver.respond(...waiting[0]);
  t.equal((await first).body.p, 7);
});

t.test('a bad registration is refused with its cause', async (t) => {
  const { api, registration: of } = await withProvider(t);
  const cases = [
    [{}, 'empty payload'],
    [{ provider: of().provider }, 'the field /dataProvided/ is missing in payload'],
    [{ dataProvided: of().dataProvided }, 'the field /provider/ is missing in payload'],
    [
      { ...of(), dataProvided: { entities: [ROOM], expression: {} } },
      'expression is not supported',
    ],
    [of({ entities: [] }), 'must name an entity'],
    [of({ entities: [{ idPattern: '(' }] }), 'Invalid regex'],
    [of({ entities: [{ id: 'a', typePattern: 'b' }] }), 'typePattern is not supported'],
    [of({ attrs: ['a(b'] }), 'forbidden characters in attribute name'],
    [of({ url: 'ftp://localhost' }), '/url/ field of /http/ is invalid'],
    [of({ url: 'http://127.0.0.9' }), 'denied by SCAMPI_OUTBOUND_DENY'],
    [of({ provider: { supportedForwardingMode: 'x' } }), 'invalid value of'],
    [of({ status: 'x' }), 'invalid value for /status/'],
    [of({ colour: 1 }), '/colour/'],
  ];
  for (const [body, description] of cases) {
    t.match(await api.post('/registrations', body), { status: 400, body: { description } });
  }
  t.strictSame((await api.get('/registrations')).body, []);
});
