import { Readable } from 'node:stream';
import t from 'tap';
import { AS_ADMIN, basic } from '../../helpers/api.js';
import { eventually } from '../../helpers/basics.js';
import { asText, asTlv, CHANGED, onBothQueues, SPOT, startSpot } from '../../helpers/homard.js';

const RESULT = { eid: 'spot-1', url: '/1/0/5', oID: 1, iID: 0, rID: 5, type: 'INTEGER' };

onBothQueues(t, 'posts the result of a read and of a write', async (t, env) => {
  const { api, spot, receiver, callback } = await startSpot(t, { env });
  const { status, body } = await api.get(`${SPOT}/1/0/5?${callback}&cbauthusr=me&cbauthpass=p:ñ`);
  t.equal(status, 200);
  t.matchOnly(body, { requestId: String, status: 'QUEUED' });
  t.match(await spot.serve(asText('1')), { code: '0.01', path: '/1/0/5' });
  const read = await receiver.next();
  t.hasStrict(read, { method: 'POST', url: '/done' });
  t.hasStrict(read.headers, {
    'content-type': 'application/json',
    'webhook-id': body.requestId,
    authorization: basic('me', 'p:ñ'),
  });
  t.strictSame(read.body, { ...RESULT, value: 1 });

  await api.put(`${SPOT}/1/0/5/?${callback}`, { id: 5, value: 2 });
  const sent = await spot.serve(CHANGED);
  t.strictSame([sent.code, sent.path, sent.payload.toString('hex')], ['0.03', '/1/0/5', 'c10502']);
  const written = await receiver.next();
  t.strictSame(written.body, { ...RESULT, value: 2 });
  t.equal(written.headers.authorization, undefined);
});

onBothQueues(t, 'posts a failure where the device refuses, is silent or leaves', async (t, env) => {
  const { api, spot, receiver, callback, clock } = await startSpot(t, { env });
  const failure = { eid: 'spot-1', resource: '/1/0/5', status: 'ERROR' };
  await api.get(`${SPOT}/1/0/5?${callback}`);
  await spot.serve({ code: '4.04' });
  t.matchOnly((await receiver.next()).body, {
    ...failure,
    operation: 'read',
    code: '4.04',
    reason: /Not Found/i,
  });

  await api.put(`${SPOT}/1/0/5?${callback}`, { id: 5, value: 2 });
  await spot.nextRequest();
  await clock.advance({ seconds: 94 });
  t.matchOnly((await receiver.next()).body, {
    ...failure,
    operation: 'write',
    reason: /did not answer/,
  });

  await api.get(`${SPOT}/1/0/5?${callback}`);
  await spot.deregister();
  t.matchOnly((await receiver.next()).body, {
    ...failure,
    operation: 'read',
    reason: /deregistered/,
  });
});

onBothQueues(t, 'tries a callback again with the same webhook-id', async (t, env) => {
  const { api, spot, receiver, callback, clock } = await startSpot(t, { env });
  receiver.respond = (_call, response) =>
    response.writeHead(receiver.calls.length < 3 ? 503 : 200).end();
  const { requestId } = (await api.get(`${SPOT}/1/0/5?${callback}`)).body;
  await spot.serve(asText('1'));
  await eventually(async () => {
    await clock.advance({ ms: 100 });
    return receiver.calls.length === 3;
  });
  t.strictSame(
    receiver.calls.map(({ headers, body }) => [headers['webhook-id'], body.value]),
    Array(3).fill([requestId, 1]),
  );
});

t.test('takes each spelling of proto and cburl', async (t) => {
  const { api, spot, receiver } = await startSpot(t);
  const { host } = receiver;
  for (const [query, url = '/co', authorization] of [
    [`proto=http://&cburl=${host}/co`],
    [`proto=HTTP&cburl=${host}/co`],
    [`proto=Http%3A%2F%2F&cburl=HTTP://${host}/co`],
    [`cburl=http://${host}/co`],
    [`proto=&cburl=http://${host}/co&cbauthusr=&cbauthpass=`],
    [`proto=http&cburl=${host}`, '/'],
    [
      `proto=http&cburl=${encodeURIComponent(`${host}/co?a=1&to=https://x`)}`,
      '/co?a=1&to=https://x',
    ],
    [`proto=http&cburl=me:p%2540ss@${host}/co`, '/co', basic('me', 'p@ss')],
  ]) {
    t.equal((await api.get(`${SPOT}/1/0/5?${query}`)).status, 200, query);
    await spot.serve(asText('1'));
    const call = await receiver.next();
    t.strictSame([call.url, call.headers.authorization], [url, authorization]);
  }
});

t.test('reads a body as JSON whatever its label and encoding', async (t) => {
  const { api, answered } = await startSpot(t);
  const json = '{"id": 5,\r\n "value": 2}';
  for (const [body, type] of [
    [json, 'application/x-www-form-urlencoded'],
    [json, 'text/plain'],
    [`\uFEFF${json}`, 'application/json'],
    [Buffer.from(`\uFEFF${json}`, 'utf16le'), 'application/json; charset=utf-16'],
    ['{"id": "5", "value": "2"}', 'application/json'],
  ]) {
    const call = api.put(`${SPOT}/1/0/5`, body, { 'content-type': type });
    t.strictSame((await answered(call, CHANGED)).body, { ...RESULT, value: 2 }, type);
  }
});

t.test('names the field of a bad request, and sends nothing', async (t) => {
  const { api, receiver, callback, unasked } = await startSpot(t);
  const { host } = receiver;
  for (const [query, message] of [
    ['proto=http', /"cburl" is required/],
    ['cbauthusr=me', /"cburl" is required/],
    [`cburl=${host}/co`, /"proto" is required/],
    [`proto=ftp&cburl=${host}`, /"proto"/],
    [`proto=https&cburl=http://${host}`, /"proto" is https.*"cburl"/],
    [`cburl=ftp://${host}`, /"cburl"/],
    ['proto=http&cburl=/co', /"cburl"/],
    ['proto=http&cburl=127.0.0.1:99999', /"cburl"/],
    [`${callback}%0d%0aX:1`, /"cburl"/],
    [`${callback}&cburl=${host}`, /"cburl" must be given once/],
    [`${callback}&cbauthusr=a:b`, /"cbauthusr"/],
    [`${callback}&timeout=0`, /"timeout"/],
    ['format=xml', /"format"/],
    [`cbUrl=${host}`, /"cbUrl" is no parameter/],
  ]) {
    t.match((await api.get(`${SPOT}/1/0/5?${query}`)).body, { statusCode: 400, message }, query);
  }
  for (const [body, message] of [
    [undefined, /"body" is required/],
    ['id=5&value=2', /not valid JSON/],
    ['[2]', /"body"/],
    [{ id: 5 }, /"value" is required/],
    [{ id: 6, value: 2 }, /"id" is 6/],
    [{ id: 5, value: 'two' }, /value of \/1\/0\/5/],
    [{ id: 5, value: 2.5 }, /whole number/],
    [{ id: 5, value: null }, /value of/],
    ['{"id":5,"value":9007199254740993}', /quotes/],
    [{ id: 5, value: 2, unit: 's' }, /"unit"/],
    [`{"value":${'['.repeat(5000)}${']'.repeat(5000)}}`, /nested/],
  ]) {
    t.match((await api.put(`${SPOT}/1/0/5?${callback}`, body)).body, { statusCode: 400, message });
  }
  t.equal((await api.put(`${SPOT}/1/0/5`, { value: 'x'.repeat(2 ** 20) })).status, 413);
  t.strictSame(await unasked(), []);
});

t.test('takes a body in chunks, and answers 413 once it is too long', async (t) => {
  const { httpUrl, answered } = await startSpot(t);
  const put = async (chunks) => {
    const options = {
      method: 'PUT',
      headers: AS_ADMIN,
      duplex: 'half',
      body: Readable.from(chunks),
    };
    return (await fetch(`${httpUrl}${SPOT}/1/0/5`, options)).json();
  };
  t.equal((await answered(put(['{"value"', ':2}']), CHANGED)).value, 2);
  t.equal((await put(Array(40).fill(' '.repeat(65_536)))).statusCode, 413);
});

t.test('refuses a callback to a denied address', async (t) => {
  const env = { SCAMPI_OUTBOUND_DENY: '127.0.0.0/8' };
  const { api, callback, toReceiver } = await startSpot(t, { env });
  const refusal = { statusCode: 400, message: /refused/ };
  t.match((await api.get(`${SPOT}/1/0/5?${callback}`)).body, refusal);
  t.match((await api.post(`${SPOT}/1/0/5/co`, toReceiver)).body, refusal);
});

t.test('gives each type its JSON form', async (t) => {
  const { api, answered } = await startSpot(t);
  for (const [path, content, type, value] of [
    ['/3/0/0', asText('17'), 'STRING', '17'],
    ['/1/0/1', asText('-9007199254740991'), 'INTEGER', -9007199254740991],
    ['/1/0/1', asText('9007199254740993'), 'INTEGER', '9007199254740993'],
    ['/3303/0/5700', asTlv('e4164441883abe'), 'FLOAT', 17.028683],
    ['/1/0/6', asText('1'), 'BOOLEAN', true],
    ['/30000/0/1', asTlv('c201abcd'), 'OPAQUE', 'abcd'],
    ['/3/0/13', asText('1772442900'), 'TIME', '2026-03-02T09:15:00Z'],
    ['/3/0/22', asTlv('861644000ce70000'), 'OBJLNK', { 0: '3303:0' }],
    ['/3/0/6', asTlv('8606410001410105'), 'INTEGER', { 0: 1, 1: 5 }],
  ]) {
    const { body } = await answered(api.get(SPOT + path), content);
    t.strictSame([body.url, body.type, body.value], [path, type, value]);
  }
});

t.test('gives an array for an object or an instance (int-222) (int-223)', async (t) => {
  const { api, answered } = await startSpot(t);
  const results = [
    { ...RESULT, url: '/1/0/1', rID: 1, value: 60 },
    { ...RESULT, value: 2 },
  ];
  t.strictSame((await answered(api.get(`${SPOT}/1/0`), asTlv('c10502c1013c'))).body, results);
  t.strictSame((await answered(api.get(`${SPOT}/1`), asTlv('0600c1013cc10502'))).body, results);
  t.strictSame((await answered(api.get(`${SPOT}/1/0`), asTlv('c10502'))).body, [results[1]]);
  t.strictSame((await answered(api.get(`${SPOT}/1`), asTlv(''))).body, []);
});

t.test("a waiting call has the status of the device's refusal, and 504 for silence", async (t) => {
  const { api, spot, clock, answered } = await startSpot(t);
  const statuses = { '4.00': 400, 4.01: 403, 4.04: 404, 4.05: 405, '5.00': 500, 5.03: 503 };
  for (const [code, statusCode] of Object.entries(statuses)) {
    const { status, body } = await answered(api.get(`${SPOT}/1/0/5`), { code });
    t.equal(status, statusCode);
    t.match(body, { statusCode, message: code, code, status: 'ERROR', operation: 'read' });
  }
  const garbled = await answered(api.get(`${SPOT}/1/0/5`), asText('two'));
  t.match(garbled.body, { statusCode: 502, message: /text.*\/1\/0\/5/i });

  const call = api.get(`${SPOT}/1/0/5`);
  await spot.nextRequest();
  await clock.advance({ seconds: 94 });
  t.equal((await call).status, 504);
});
