import t from 'tap';
import { faceApi } from '../../helpers/fiware.js';
import { outcome, startBroker } from './v2.js';

const { scampi, tenant } = await startBroker(t);
const nested = (levels) => `${'['.repeat(levels)}${']'.repeat(levels)}`;
const withValue = (text) => `{"id":"E","a":{"value":${text}}}`;
const many = (count, value) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`n${n}`, value]));

t.test('names what is wrong with an entity, and stores none of it', async (t) => {
  const api = await tenant();
  for (const [body, expected, headers] of [
    ['{"id":', /^400 ParseError/],
    ['', /^411 ContentLengthRequired/],
    ['[]', /^400 BadRequest: not a JSON object/],
    ['<id/>', /^415 UnsupportedMediaType: .*xml/, { 'content-type': 'application/xml' }],
    [{ id: 'E' }, /^406 NotAcceptable/, { accept: 'application/xml' }],
    [{ id: 'E' }, /^400 BadRequest: bad character in tenant/, { 'fiware-service': 'a-b' }],
    [{ id: 'E' }, /^400 BadRequest: .*wildcard/, { 'fiware-servicepath': '/#' }],
    [{ id: 'a b' }, /^400 BadRequest: Invalid characters in entity id/],
    [{ id: 'E', a: 1 }, /^400 BadRequest: .*keyValues/],
    [{ id: 'E', '*': {} }, /^400 BadRequest: No attribute may be named \*/],
    [{ id: 'E', a: { valu: 1 } }, /^400 BadRequest: unrecognized .*valu/],
    [{ id: 'E', a: { type: 'DateTime', value: 'noon' } }, /^400 BadRequest: date has invalid/],
    [{ id: 'E', a: { type: 'geo:point', value: '91, 0' } }, /^400 BadRequest: .*latitude/],
    [{ id: 'E', dateExpires: { value: '2030-01-01' } }, /^400 BadRequest: dateExpires must/],
    [withValue('{"b":["<p>"]}'), /^400 BadRequest: Invalid characters in attribute value/],
    [withValue('{"$inc":1}'), /^400 BadRequest: Update operators such as \$inc/],
    [withValue('1e999'), /^400 BadRequest: number out of range/],
    [withValue(nested(51)), /^400 ParseError: .*nesting limit: 50/],
    [withValue(nested(100_000)), /^400 ParseError: .*nested/],
    [withValue(`"${'a'.repeat(2 ** 20)}"`), /^413 RequestEntityTooLarge: .*1048576/],
    [{ id: 'E', ...many(1001, {}) }, /^413 NoResourcesAvailable: .*1000 attributes/],
    [{ id: 'E', a: { metadata: many(101, {}) } }, /^413 NoResourcesAvailable: .*100 metadata/],
  ]) {
    t.match(outcome(await api.post('/entities', body, headers)), expected);
  }
  t.strictSame(await api.ids(), []);
});

t.test('names what is wrong with a URL, or is left out', async (t) => {
  const api = faceApi(scampi, '/orion');
  for (const [path, expected] of [
    ['/v2/entities?limit=1001', /^400 BadRequest: .*max: 1000/],
    ['/v2/entities?offset=-1', /^400 BadRequest: Bad pagination offset/],
    ['/v2/entities?options=fast', /^400 BadRequest: .*options/],
    ['/v2/entities?options=keyValues,values', /^400 BadRequest: .*options/],
    ['/v2/entities?type=', /^400 BadRequest: Empty right-hand-side .*type/],
    ['/v2/entities?q=a&q=b', /^400 BadRequest: .*more than once/],
    ['/v2/entities?id=a&idPattern=a', /^400 BadRequest: Incompatible/],
    ['/v2/entities?idPattern=[', /^400 BadRequest: Invalid regex/],
    ['/v2/entities/a(1)', /^400 BadRequest: invalid character in URI/],
    ['/v2/entities/%ff', /^400 BadRequest: .*percent-encoded/],
    ['/v2/op/query', /^405 MethodNotAllowed/],
    ['/v2/nothing', /^404 NotFound: There is no route/],
    ['/ngsi-ld/v1/entities', /^404 NotFound: NGSI-LD/],
    ['/statistics', /^404 NotFound: .*\/statistics is not supported/],
    ['/admin/metrics', /^404 NotFound: .*\/admin/],
  ]) {
    t.match(outcome(await api.get(path)), expected, path);
  }
});

t.test('names what is wrong with a batch', async (t) => {
  const api = await tenant();
  const entities = [{ id: 'E' }];
  for (const [path, body, expected] of [
    ['update', { entities }, /^400 .*actionType/],
    ['update', { actionType: 'merge', entities }, /^400 .*action type/],
    ['update', { actionType: 'append', entities, more: 1 }, /^400 .*\/more\//],
    ['update', { actionType: 'delete', entities: [{ idPattern: '.*' }] }, /^501 .*idPattern/],
    ['update', { actionType: 'append', entities: Array(5001).fill(entities[0]) }, /^413 .*5000/],
    ['query', { entities: [{ type: 'T' }] }, /^400 .*idPattern/],
    ['query', { attrs: 'a' }, /^400 .*array/],
    ['notify', { data: entities }, /^400 .*subscriptionId/],
  ]) {
    t.match(outcome(await api.post(`/op/${path}`, body)), expected);
  }
});

t.test('takes forbidden characters where a value is unrestricted', async (t) => {
  const api = await tenant();
  const a = { type: 'TextUnrestricted', value: "it's" };
  const b = { value: '(b)', metadata: { TextUnrestricted: { value: true } } };
  await api.post('/entities', { id: 'E', a, b });
  await api.put('/entities/E/attrs/b/value', '"a=b"', { 'content-type': 'text/plain' });
  t.strictSame(await api.read('/entities/E?options=values'), ["it's", 'a=b']);
});

t.test('reads a body that was saved with a byte-order mark, or as UTF-16', async (t) => {
  const api = await tenant();
  for (const encoding of ['utf8', 'utf16le']) {
    const body = Buffer.from(`\uFEFF{"id":"${encoding}",\r\n"town":"Ceutí"}\r\n`, encoding);
    await api.post('/entities?options=keyValues', body);
  }
  t.strictSame(await api.read('/entities?options=values'), [['Ceutí'], ['Ceutí']]);
  const legacy = Buffer.from('{"id":"E","town":"Ceutí"}', 'latin1');
  t.match(outcome(await api.post('/entities', legacy)), /^400 ParseError: .*UTF-8/);
});
