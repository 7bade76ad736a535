import t from 'tap';
import { startFaces } from '../../helpers/fiware.js';
import { bad, element, float, list, newV1Tenant, NOT_FOUND, OK } from './v1.js';

const scampi = await startFaces(t, { SCAMPI_FACES: 'orion' });
const offered = (...names) => names.map((name) => ({ name, type: 'Float', isDomain: 'false' }));
const responses = (...offers) => ({
  contextRegistrationResponses: offers.map((contextRegistration) => ({ contextRegistration })),
});

async function registry(t) {
  const tenant = await newV1Tenant(t, scampi);
  const { v1, receiver } = tenant;
  const offer = (ids, names, path = '/provider') => ({
    entities: ids.map((id) => element(id)),
    attributes: offered(...names),
    providingApplication: receiver.url + path,
  });
  const register = (contextRegistrations, keys, headers) =>
    v1.post('/registry/registerContext', { contextRegistrations, ...keys }, headers);
  const discover = (entities, attributes, query = '') =>
    v1.post(`/registry/discoverContextAvailability${query}`, { entities, attributes });
  const usual = { entities: [element('.*')], reference: `${receiver.url}/available` };
  const subscribe = (keys, path = '/registry/subscribeContextAvailability', headers = {}) =>
    v1.post(path, { ...usual, ...keys }, headers);
  const bodies = async () => (await tenant.sent()).map(({ body }) => body);
  return { ...tenant, usual, offer, register, discover, subscribe, bodies };
}

t.test('discovery gives the part of each registration that was asked for', async (t) => {
  const { offer, register, discover, v2 } = await registry(t);
  const offers = [offer(['Room1', 'Room2'], ['a', 'b']), offer(['Room2'], ['c'], '/other')];
  const { registrationId, ...rest } = await register(offers, { duration: 'P1M' });
  t.strictSame(rest, { duration: 'P1M' });
  t.strictSame(await discover([{ id: '.*' }]), responses(...offers));
  t.strictSame(await discover([{ id: 'Room2' }], ['b']), responses(offer(['Room2'], ['b'])));
  t.strictSame(await discover([element('Room2')], [], '?offset=1&details=on'), {
    ...responses(offers[1]),
    errorCode: { ...OK, details: 'Count: 2' },
  });
  t.strictSame(await discover([element('Room1')], ['c']), { errorCode: NOT_FOUND });
  t.strictSame(await (await registry(t)).discover([{ id: '.*' }]), { errorCode: NOT_FOUND });
  const { body } = await v2.get(`/registrations/${registrationId}`);
  t.match(body, { provider: { legacyForwarding: true } });
});

t.test('a registration ends with its duration, and is replaced by its id', async (t) => {
  const { offer, register, discover } = await registry(t);
  const { registrationId, duration } = await register([offer(['Room1'], ['a'])]);
  t.equal(duration, 'PT24H');
  const replacing = { registrationId, duration: 'PT1S' };
  t.strictSame(await register([offer(['Room2'], ['a'])], replacing), replacing);
  t.strictSame(await discover([{ id: '.*' }]), responses(offer(['Room2'], ['a'])));
  await scampi.clock.advance({ seconds: 1 });
  t.strictSame(await discover([{ id: '.*' }]), { errorCode: NOT_FOUND });
});

t.test('a pattern is shown as it was registered, and credentials are not', async (t) => {
  const { register, discover, receiver } = await registry(t);
  const entities = [{ type: '', isPattern: 'true', id: '^Room' }];
  const at = (user) => ({ entities, providingApplication: `http://${user}@${receiver.host}` });
  await register([at('spot:secret')]);
  t.strictSame(await discover([element('Room1')], ['a']), responses(at('***')));
});

t.test('a bad registration or discovery is refused with the cause', async (t) => {
  const { offer, register, discover } = await registry(t);
  const good = offer(['Room1'], ['a']);
  for (const [offers, keys, errorCode] of [
    [[], {}, bad('1 to 100 providers')],
    [[{ ...good, entities: [] }], {}, bad('entities must contain')],
    [[{ ...good, attributes: [{ name: 'a', isDomain: 'true' }] }], {}, bad('domains are not')],
    [[{ ...good, providingApplication: 'none' }], {}, bad('Invalid URL')],
    [[good], { duration: '24h' }, bad('duration')],
    [[good], { registrationId: '0'.repeat(24) }, NOT_FOUND],
  ]) {
    t.match(await register(offers, keys), { errorCode });
  }
  t.match(await discover([{ id: '(', isPattern: 'true' }]), { errorCode: bad('Invalid regex') });
});

t.test(
  "a type's registrations come with its stored entities, and no provider is asked",
  async (t) => {
    const { v1, offer, register, update, receiver } = await registry(t);
    const ofType = (path) => v1.get(`/registry/contextEntityTypes/${path}`);
    const [provided, stored] = [offer(['Room1'], ['a']), element('Room1', [float('b', 1)])];
    await register([provided]);
    await update('APPEND', [stored]);
    t.strictSame(await ofType('Room'), { ...list(stored), ...responses(provided) });
    t.strictSame(await ofType('Room/attributes/a'), { ...list(), ...responses(provided) });
    t.strictSame(await ofType('Room/attributes/b'), { ...list(stored), ...responses() });
    t.strictSame(await ofType('Car'), { errorCode: NOT_FOUND });
    t.strictSame(receiver.calls, []);
  },
);

t.test('reads and updates reach a provider in v1, or in v2 where its URL says so', async (t) => {
  const { v1, offer, register, update, receiver } = await registry(t);
  await register([offer(['Room1'], ['a']), offer(['Room1'], ['b'], '/v2')]);
  await update('APPEND', [element('Room1', [float('c', 3)])]);
  const answers = {
    '/provider/queryContext': list(element('Room1', [float('a', 1)])),
    '/provider/updateContext': list(element('Room1')),
    '/v2/op/query': [{ id: 'Room1', type: 'Room', b: { type: 'Float', value: 2 } }],
  };
  receiver.respond = ({ url }, response) => {
    const answer = answers[url.split('?')[0]];
    response.writeHead(answer ? 200 : 500).end(JSON.stringify(answer));
  };
  t.strictSame(
    await v1.post('/queryContext', { entities: [element('Room1')], attributes: ['a', 'b'] }),
    list(element('Room1', [float('a', 1), float('b', 2)])),
  );
  t.match(await v1.get('/contextEntities/Room1/attributes/a'), { attributes: [float('a', 1)] });
  const writes = [element('Room1', [float('a', 5)]), element('Room1', [float('b', 6)])];
  t.match(await update('UPDATE', writes), [OK, { code: '422', details: 'answered 500' }]);
  t.strictSame(receiver.calls.at(-2).body.contextElements, [writes[0]]);
});

t.test('each new matching registration is posted to the subscriber', async (t) => {
  const { offer, register, subscribe, sent, bodies, service } = await registry(t);
  await register([offer(['Room0'], ['a'])]);
  const parks = (path) => ({ 'fiware-servicepath': `/parks/${path}`, 'fiware-correlator': 'c1' });
  const { subscriptionId, ...rest } = await subscribe({ attributes: ['a'] }, undefined, parks('#'));
  t.strictSame(rest, { duration: 'PT24H' });
  await register([offer(['Room1'], ['a'])]);
  await register([offer(['Room1'], ['b'])], {}, parks('north'));
  await register([offer(['Room1'], ['a'])], { duration: 'PT0S' }, parks('north'));
  await (await registry(t)).register([offer(['Room1'], ['a'])], {}, parks('north'));
  t.strictSame(await bodies(), []);

  const { registrationId } = await register([offer(['Room1'], ['a', 'b'])], {}, parks('north'));
  const [call, ...more] = await sent();
  t.strictSame([call.body, more], [{ subscriptionId, ...responses(offer(['Room1'], ['a'])) }, []]);
  t.match(call.headers, { ...parks('north'), 'fiware-service': service, 'webhook-id': /./ });

  await register([offer(['Room1'], ['a', 'b'])], { registrationId, duration: 'P1Y' });
  t.strictSame(await bodies(), [], 'but not a mere renewal');
  await register([offer(['Room2'], ['a'])], { registrationId });
  t.strictSame(await bodies(), [{ subscriptionId, ...responses(offer(['Room2'], ['a'])) }]);
});

t.test('each spelling subscribes to availability, updates or ends', async (t) => {
  const { v1, offer, register, subscribe, bodies } = await registry(t);
  const [update, end] = ['/updateContextAvailabilitySubscription', 'scribeContextAvailability'];
  const own = (id) => `/contextAvailabilitySubscriptions/${id}`;
  for (const root of ['/registry', '']) {
    const post = (path) => (subscriptionId, keys) =>
      v1.post(root + path, { subscriptionId, ...keys });
    const atOwn = (verb) => (id, keys) => v1[verb](root + own(id), keys);
    for (const [path, change, remove] of [
      [`/sub${end}`, post(update), post(`/unsub${end}`)],
      [`/su${end}`, post(`${update}s`), post(`/unsu${end}`)],
      [`/sub${end}`, atOwn('put'), atOwn('delete')],
      [`/sub${end}`, atOwn('post'), atOwn('post')],
    ]) {
      const { subscriptionId } = await subscribe({ attributes: ['a'] }, root + path);
      const answer = { subscriptionId, duration: 'P1D' };
      const changed = await change(subscriptionId, { attributes: ['b'], duration: 'P1D' });
      t.strictSame(changed, { ...answer, subscribeResponse: answer });
      await register([offer(['Room1'], ['a', 'b'])]);
      t.strictSame(await bodies(), [{ subscriptionId, ...responses(offer(['Room1'], ['b'])) }]);
      t.strictSame(await remove(subscriptionId), { subscriptionId, statusCode: OK });
      t.strictSame(await remove(subscriptionId), { subscriptionId, statusCode: NOT_FOUND });
      t.strictSame(await change(subscriptionId, {}), { subscriptionId, errorCode: NOT_FOUND });
    }
  }
});

t.test('an expired subscription is silent, and gives its room to a new one', async (t) => {
  const { v1, raw, usual, offer, register, subscribe, bodies } = await registry(t);
  const entities = Array(1000).fill({ id: 'Room1' });
  const { subscriptionId } = await subscribe({ entities, duration: 'PT1M' });
  const refused = await raw.post('/registry/subscribeContextAvailability', usual);
  t.match(refused, { status: 413, body: { errorCode: { details: '1000 entities' } } });
  await scampi.clock.advance({ minutes: 1 });
  await register([offer(['Room1'], ['a'])]);
  t.strictSame(await bodies(), []);
  t.ok((await subscribe()).subscriptionId);
  const ended = await v1.post('/unsubscribeContextAvailability', { subscriptionId });
  t.strictSame(ended.statusCode, NOT_FOUND);
});

t.test('registrations and their subscribers outlast a restart, and v2 registers too', async (t) => {
  const { offer, register, discover, subscribe, bodies, create, receiver } = await registry(t);
  await register([offer(['Room1'], ['a'])]);
  const { subscriptionId } = await subscribe();
  await scampi.restart();
  t.strictSame(await discover([{ id: '.*' }]), responses(offer(['Room1'], ['a'])));
  await create('/registrations', {
    dataProvided: { entities: [{ id: 'Room2', type: 'Room' }], attrs: ['b'] },
    provider: { http: { url: `${receiver.url}/provider` } },
  });
  const attributes = [{ name: 'b', type: '', isDomain: 'false' }];
  const expected = responses({ ...offer(['Room2'], []), attributes });
  t.strictSame(await bodies(), [{ subscriptionId, ...expected }]);
});

t.test('a subscriber whose address has been denied since fails no registration', async (t) => {
  const { offer, register, subscribe, waiting } = await registry(t);
  await subscribe({ reference: 'http://127.0.0.2/' });
  await scampi.restart({ SCAMPI_OUTBOUND_DENY: '127.0.0.2/32' });
  t.match(await register([offer(['Room1'], ['a'])]), { registrationId: /^[\da-f]{24}$/ });
  t.strictSame(await waiting(), []);
});
