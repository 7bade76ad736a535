import t from 'tap';
import { startFaces } from '../../helpers/fiware.js';
import { newTenant } from './subscribing.js';

const scampi = await startFaces(t, { SCAMPI_FACES: 'orion', SCAMPI_OUTBOUND_DENY: '127.0.0.9/32' });
const now = () => new Date(scampi.clock.now()).toISOString();
const KEY_VALUES = { attrsFormat: 'keyValues' };
const valuesOf = (calls, name) => calls.map(({ body }) => body.data[0][name]);

t.test('a subscription reads back as in Orion, and notifies with its headers', async (t) => {
  const { api, service, receiver, subscription, write, sent, read } = await newTenant(t, scampi);
  await write({ temperature: 40 });
  const made = await api.post(
    '/subscriptions',
    subscription({
      description: 'hot spots',
      expires: '2040-01-01T14:00:00.00Z',
      throttling: '5',
      entities: [{ idPattern: '.*', type: 'Room' }],
      condition: { attrs: ['temperature'], expression: { q: 'temperature>30' } },
      notification: { attrs: ['temperature'] },
    }),
  );
  const [, id] = /^\/orion\/v2\/subscriptions\/([\da-f]{24})$/.exec(made.headers.get('location'));
  t.equal(made.status, 201);
  t.same(await sent(), [], 'subscribing sends nothing');

  const headers = { 'fiware-servicepath': '/a/b', 'fiware-correlator': 'cause-1' };
  await write({ temperature: 30 }, headers);
  await write({ temperature: 31, humidity: 5 }, headers);
  const [call, ...others] = await sent();
  t.same(others, []);
  t.match(call, { method: 'POST', url: '/notify' });
  t.has(call.headers, {
    ...headers,
    'fiware-service': service,
    'ngsiv2-attrsformat': 'normalized',
  });
  t.strictSame(call.body, {
    subscriptionId: id,
    data: [{ id: 'Room1', type: 'Room', temperature: { type: 'Number', value: 31, metadata: {} } }],
  });
  const shown = await read(id);
  t.strictSame(shown, {
    id,
    description: 'hot spots',
    expires: '2040-01-01T14:00:00.000Z',
    status: 'active',
    throttling: 5,
    subject: {
      entities: [{ idPattern: '.*', type: 'Room' }],
      condition: {
        attrs: ['temperature'],
        expression: { q: 'temperature>30' },
        notifyOnMetadataChange: true,
      },
    },
    notification: {
      attrs: ['temperature'],
      attrsFormat: 'normalized',
      onlyChangedAttrs: false,
      covered: false,
      http: { url: `${receiver.url}/notify` },
      timesSent: 1,
      lastNotification: now(),
      lastSuccess: now(),
      lastSuccessCode: 200,
    },
  });
  t.equal((await api.patch(`/subscriptions/${id}`, shown)).status, 204, 'it can be sent back');
  t.strictSame(await read(id), shown);
  t.equal((await api.post('/subscriptions', shown)).status, 201);
});

t.test('only a change of a watched attribute fires', async (t) => {
  const { api, subscribe, write, sent } = await newTenant(t, scampi);
  const any = await subscribe();
  const watching = await subscribe({ condition: { attrs: ['a', 'b'] } });
  const values = await subscribe({ condition: { attrs: ['a'], notifyOnMetadataChange: false } });
  async function fires(what, change, ...ids) {
    await change;
    t.strictSame((await sent()).map(({ body }) => body.subscriptionId).sort(), ids.sort(), what);
  }
  const put = (body, query = '') => api.put(`/entities/Room1/attrs/a${query}`, body);
  await fires('a bare entity', write({}), any);
  await fires('two at once', write({ a: 1, b: 1 }), any, watching, values);
  await fires('the same value', write({ a: 1 }));
  await fires('forced', put({ value: 1 }, '?options=forcedUpdate'), any, watching, values);
  await fires('another attribute', write({ a: 1, c: 1 }), any);
  await fires('metadata', put({ value: 1, metadata: { unit: { value: 'C' } } }), any, watching);
  await fires('the type', put({ value: 1, type: 'Float' }), any, watching, values);
  await fires('a removed attribute', api.delete('/entities/Room1/attrs/a'));
  await fires('a removed entity', api.delete('/entities/Room1'));
});

t.test('a subscription belongs to its tenant, and covers its service path', async (t) => {
  const { api, subscribe, subscription, write, sent } = await newTenant(t, scampi);
  const other = await newTenant(t, scampi);
  const at = (path) => ({ 'fiware-servicepath': path });
  const [exact, below] = [await subscribe({}, at('/a')), await subscribe({}, at('/a/#'))];
  for (const path of ['/', '/a', '/ab', '/a/b']) await write({ a: 1 }, at(path));
  await other.write({ a: 1 }, at('/a'));
  const calls = await sent();
  const pathsOf = (id) =>
    calls.flatMap(({ body, headers }) =>
      body.subscriptionId === id ? headers['fiware-servicepath'] : [],
    );
  t.strictSame([pathsOf(exact), pathsOf(below)], [['/a'], ['/a', '/a/b']]);

  const idsOf = ({ body }) => body.map(({ id }) => id);
  t.strictSame(idsOf(await api.get('/subscriptions', undefined, at('/a'))), [exact]);
  const page = await api.get('/subscriptions?offset=1&options=count');
  t.strictSame([idsOf(page), page.headers.get('fiware-total-count')], [[below], '2']);
  t.strictSame(idsOf(await other.api.get('/subscriptions')), []);
  for (const [verb, body] of [['get'], ['delete'], ['patch', { status: 'inactive' }]]) {
    t.equal((await other.api[verb](`/subscriptions/${exact}`, body)).status, 404, verb);
  }
  t.equal((await api.post('/subscriptions', subscription(), at('/a,/b'))).status, 400);
  t.equal((await api.delete(`/subscriptions/${exact}`)).status, 204);
  await write({ a: 2 }, at('/a'));
  t.match(await sent(), { length: 1, 0: { body: { subscriptionId: below } } });
});

t.test('the default tenant is sent as no header', async (t) => {
  const { subscribe, write, sent } = await newTenant(t, scampi, 'default');
  await subscribe();
  await write({ a: 1 });
  t.equal((await sent())[0].headers['fiware-service'], undefined);
});

t.test('a notification has the format, attributes and metadata asked for', async (t) => {
  const { subscribe, write, sent } = await newTenant(t, scampi);
  await write({ a: 1, b: 2, c: 3 });
  const room = { id: 'Room1', type: 'Room' };
  const number = (value, metadata = {}) => ({ type: 'Number', value, metadata });
  const action = (value) => ({ actionType: { type: 'Text', value } });
  const data = (entity) => (subscriptionId) => ({ subscriptionId, data: [entity] });
  const cases = [
    [{ attrsFormat: 'values', attrs: ['c', 'a', 'x'] }, data([3, 5])],
    [{ ...KEY_VALUES, exceptAttrs: ['b', 'd'] }, data({ ...room, a: 5, c: 3 })],
    [{ ...KEY_VALUES, onlyChangedAttrs: true }, data({ ...room, a: 5, d: 4 })],
    [{ ...KEY_VALUES, attrs: ['a', 'x'], covered: true }, data({ ...room, a: 5, x: null })],
    [{ ...KEY_VALUES, attrs: ['dateModified'] }, data({ ...room, dateModified: now() })],
    [{ attrsFormat: 'simplifiedKeyValues', attrs: ['a'] }, () => ({ ...room, a: 5 })],
    [{ attrsFormat: 'simplifiedNormalized', attrs: ['a'] }, () => ({ ...room, a: number(5) })],
    [
      { attrs: ['a', 'c', 'd'], metadata: ['previousValue', 'actionType'] },
      data({
        ...room,
        a: number(5, { previousValue: { type: 'Number', value: 1 }, ...action('update') }),
        c: number(3),
        d: number(4, action('append')),
      }),
    ],
    [
      { attrsFormat: 'legacy', attrs: ['a'] },
      (subscriptionId) => ({
        subscriptionId,
        originator: 'localhost',
        contextResponses: [
          {
            contextElement: {
              ...room,
              isPattern: 'false',
              attributes: [{ name: 'a', type: 'Number', value: 5 }],
            },
            statusCode: { code: '200', reasonPhrase: 'OK' },
          },
        ],
      }),
    ],
  ];
  const ids = [];
  for (const [notification] of cases) ids.push(await subscribe({ notification }));
  await write({ a: 5, b: 2, d: 4 });
  const calls = await sent();
  for (const [at, [notification, bodyOf]] of cases.entries()) {
    const { attrsFormat = 'normalized' } = notification;
    const call = calls.find(
      ({ body, headers }) =>
        headers['ngsiv2-attrsformat'] === attrsFormat &&
        (body.subscriptionId ?? ids[at]) === ids[at],
    );
    t.strictSame(call.body, bodyOf(ids[at]), JSON.stringify(notification));
  }
});

t.test('what falls within the throttling is dropped', async (t) => {
  const { subscribe, write, sent } = await newTenant(t, scampi);
  await subscribe({ throttling: 5, notification: KEY_VALUES });
  for (const [a, ms] of [4999, 1, 0, 5000].entries()) {
    await write({ a });
    await scampi.clock.advance({ ms });
  }
  t.strictSame(valuesOf(await sent(), 'a'), [0, 2]);
});

t.test('oneshot fires once, also in a batch; inactive and expired never', async (t) => {
  const { api, subscribe, write, sent, read } = await newTenant(t, scampi);
  const id = await subscribe({ status: 'oneshot', notification: KEY_VALUES });
  const patch = (body) => api.patch(`/subscriptions/${id}`, body);
  t.equal((await read(id)).status, 'oneshot');
  const entities = [1, 2].map((a) => ({ id: `Room${a}`, a: { value: a } }));
  await api.post('/op/update', { actionType: 'append', entities });
  await write({ a: 3 });
  t.equal((await read(id)).status, 'inactive');

  await patch({ status: 'active', expires: new Date(scampi.clock.now() + 1000).toISOString() });
  await write({ a: 4 });
  t.strictSame(valuesOf(await sent(), 'a'), [1, 4]);
  await scampi.clock.advance({ seconds: 1 });
  await write({ a: 5 });
  t.equal((await read(id)).status, 'expired');

  await patch({ expires: '' });
  await write({ a: 6 });
  await patch({ subject: { entities: [{ id: 'Room9' }] } });
  await write({ a: 7 });
  await write({ a: 8 }, { id: 'Room9' });
  t.strictSame(valuesOf(await sent(), 'a'), [6, 8]);
});

t.test('a bad subscription is refused with its cause, and none is kept', async (t) => {
  const { api, subscription: of, receiver } = await newTenant(t, scampi);
  const { url } = receiver;
  const to = (notification) => of({ notification });
  const custom = (more) => to({ httpCustom: { url, ...more } });
  const many = (length, make) => Array.from({ length }, (_, at) => make(`n${at}`));
  const cases = [
    [{ subject: of().subject }, 'no notification for subscription specified'],
    [{ notification: of().notification }, 'no subject for subscription specified'],
    [{ ...of(), colour: 1 }, '/colour/'],
    [of({ entities: [] }), 'subject entities is empty'],
    [of({ entities: [{ type: 'T' }] }), 'does not have /id/ nor /idPattern/'],
    [of({ entities: [{ idPattern: '(' }] }), 'Invalid regex for entity idPattern'],
    [of({ entities: many(1001, (id) => ({ id })) }), 'may have 1000 items'],
    [of({ condition: {} }), 'condition is empty'],
    [of({ condition: { attrs: ['a', 'a'] } }), 'duplicated item /a/ in array'],
    [of({ condition: { expression: { q: '==1' } } }), 'empty left-hand-side'],
    [of({ condition: { alterationTypes: ['entityDelete'] } }), 'alterationTypes is not supported'],
    [of({ condition: { jexlExpression: 'a>1' } }), 'jexlExpression'],
    [of({ expires: 'soon' }), 'expires has an invalid format'],
    [of({ status: 'on' }), 'status is not valid'],
    [of({ throttling: -1 }), 'throttling must not be negative'],
    [{ ...of(), notification: { mqtt: {} } }, 'MQTT notifications'],
    [{ ...of(), notification: { kafkaCustom: {} } }, 'Kafka notifications'],
    [to({ maxFailsLimit: 0 }), 'maxFailsLimit must be greater than zero'],
    [to({ attrs: ['a'], exceptAttrs: ['b'] }), 'has attrs and exceptAttrs'],
    [to({ attrsFormat: 'unique' }), 'invalid attrsFormat'],
    [to({ http: { url, timeout: 5 } }), 'timeout is not supported'],
    [to({ http: { url: 'localhost:1' } }), 'Invalid URL parsing notification url'],
    [to({ http: { url: 'http://u:%zz@localhost' } }), 'starts no escape'],
    [to({ http: { url: 'http://***@localhost' } }), 'only where that is stored'],
    [to({ http: { url: 'http://127.0.0.9:1' } }), 'denied by SCAMPI_OUTBOUND_DENY'],
    [custom({ url: 'http://127.0.0.9:${port}/${id}' }), 'denied by SCAMPI_OUTBOUND_DENY'],
    [custom({ url: '${url}' }), 'invalid custom /url/'],
    [custom({ ngsi: {} }), 'ngsi is not supported'],
    [custom({ payload: '${a|uppercase}' }), 'JEXL is not supported'],
    [custom({ payload: 'a', json: {} }), 'only one of payload, json or ngsi'],
    [custom({ method: 'GET', payload: 'a' }), 'A GET has no body'],
    [custom({ method: 'FETCH' }), 'unknown method'],
    [custom({ headers: { Host: 'a' } }), 'The header Host cannot be set'],
    [custom({ headers: { 'content-LENGTH': '1' } }), 'cannot be set'],
    [custom({ headers: { 'a b': '1' } }), 'is no name of a header'],
    [custom({ headers: { a: '1\r\nb: 2' } }), 'control character'],
    [custom({ payload: 'x'.repeat(70_000) }), 'may have 64 KiB', 413],
    [
      of({ entities: many(101, (id) => ({ id })), condition: { attrs: many(100, String) } }),
      'may watch 10000 pairs',
      413,
    ],
  ];
  for (const [body, description, status = 400] of cases) {
    t.match(await api.post('/subscriptions', body), { status, body: { description } }, description);
  }
  t.strictSame((await api.get('/subscriptions')).body, []);
  const defaults = {
    condition: { alterationTypes: [] },
    notification: { http: { url, timeout: 0 } },
  };
  t.equal((await api.post('/subscriptions', of(defaults))).status, 201, 'but for the defaults');
});
