import fc from 'fast-check';
import t from 'tap';
import { matchCall } from '#dist/server/enforcer/proxy/service.js';
import { parseSpec } from '#dist/server/enforcer/proxy/spec-file.js';
import { parseTarget } from '#dist/server/enforcer/proxy/target.js';
import { actionFrom } from '#dist/server/enforcer/proxy/values.js';

const SEEDED = { seed: 4, numRuns: 500 };
const JSON_TYPE = 'application/json';
const FORM_TYPE = 'application/x-www-form-urlencoded';

/** The action of a call, where `calls` is what the file says. */
function actionOf(calls, verb, url, { body, type, headers } = {}) {
  const [service] = parseSpec(JSON.stringify({ lamps: { port: 1, calls } }), new Set());
  const { segments, search } = parseTarget(`/lamps${url}`);
  const match = matchCall(service, verb, segments);
  if (!match) return undefined;
  return actionFrom(match.call.action, {
    parameters: match.parameters,
    search,
    headers: { 'content-type': type && [type], ...headers },
    body: body && Buffer.from(body),
  });
}

const reading = (entityId) => ({ entityId, entityType: 'device', field: 'data', method: 'read' });

/** The value at a path, or the message that refuses it. */
function valueAt(path, search, request) {
  try {
    return actionOf({ '/': { get: reading([{ path }]) } }, 'get', search, request).entityId;
  } catch (error) {
    if (error.name !== 'InputError') throw error;
    return error.message;
  }
}

t.test('joins strings and values with dots', async (t) => {
  const post = {
    entityId: [{ path: 'url.id' }, { path: 'body.part' }],
    entityType: 'url.id',
    field: ['actions.execute', { path: 'url.command' }],
    method: [{ path: 'query.as' }],
  };
  const calls = { '/lamp/{id}/run/{command}': { post } };
  const request = { type: JSON_TYPE, body: '{"part": 2}' };
  t.strictSame(actionOf(calls, 'post', '/lamp/%C3%A9+%2541/run/on/?as=write', request), {
    entityId: 'é+%41.2',
    entityType: 'url.id',
    field: 'actions.execute.on',
    method: 'write',
  });
  t.throws(() => actionOf(calls, 'post', '/lamp/L7/run/on?as=all', request), {
    message: '"query.as" must be "read" or "write"',
  });
});

t.test('prefers the leftmost literal segment, in any order of the file', async (t) => {
  const templates = ['/{a}/{b}', '/{a}/all', '/lamp/{b}', '/lamp/first'];
  for (const order of [templates, templates.toReversed()]) {
    const calls = Object.fromEntries(order.map((path) => [path, { get: reading(path) }]));
    const matched = ['/lamp/%66irst', '/lamp/all', '/x/all', '/x/y', '/x', '/x/y/z'].map(
      (url) => actionOf(calls, 'head', url)?.entityId,
    );
    t.strictSame(matched, [...templates.toReversed(), undefined, undefined]);
  }
});

t.test('reads a query and a form alike', async (t) => {
  for (const [name, text, expected] of [
    ['id', 'x=1&id=L+7%C3%A9&idle=2', 'L 7é'],
    ['a.b', 'a.b=L7&a.c=1', 'L7'],
    ['a.b', 'a%5Bb%5D=L7', 'L7'],
    ['id', 'x=1', /id" is missing/],
    ['id', '?id=L7', /id" is missing/],
    ['id', 'ID=L7', /id" is missing/],
    ['id', 'id=', /id" is empty/],
    ['id', 'id=L7&%69d=L7', /id" is given twice/],
    ['id', 'id=L7&ID=L8', /id" is given twice/],
    ['id', 'id=L7&id[]=L8', /id" is given twice/],
    ['id', 'id=L7&[id]=L8', /id" is given twice/],
    ['id', 'id[0]=L7', /id" must be a string/],
  ]) {
    const check = typeof expected === 'string' ? 'equal' : 'match';
    t[check](valueAt(`query.${name}`, `?${text}`), expected, text);
    t[check](valueAt(`body.${name}`, '', { type: FORM_TYPE, body: text }), expected, text);
  }
});

t.test('reads one scalar from JSON', async (t) => {
  const inJson = (body) => valueAt('body.a.b', '', { type: 'application/ld+json', body });
  for (const [body, expected] of [
    ['\uFEFF{"b": 1, "x": {"a": {"b": 2}}, "a": {"x": ["b", {"b": 3}], "b": "L7"}}', 'L7'],
    ['{"a": {"b": false}, "x": 1, "x": 2}', 'false'],
    ['{"a": {"b": 0}}', '0'],
    ['{"a": {"b": 0.7e1}}', '7'],
    ['{"a": {"b": 12345678901234567891}}', '12345678901234567891'],
    [`{"x": ${'['.repeat(100_000)}${']'.repeat(100_000)}, "a": {"b": "deep"}}`, 'deep'],
    ['{"a": {"b": ""}}', '"body.a.b" is empty'],
    ['{"a.b": "L7", "a": "b"}', '"body.a.b" is missing'],
    ['{"a": {"b": "L7", "\\u0062": "L8"}}', '"body.a.b" is given twice'],
    ['{"a": {"b": "L7"}, "A": {}}', '"body.a.b" is given twice'],
    ['{"a": {"b": null}}', '"body.a.b" must be a string, a number or a boolean'],
    ['{"a": {"b": ["L7"]}}', '"body.a.b" must be a string, a number or a boolean'],
    ['{"a": {"b": "L7"}', '"body.a.b" is in a body that is not valid JSON'],
  ]) {
    t.equal(inJson(body), expected);
  }
  t.equal(valueAt('body.1.id', '', { type: JSON_TYPE, body: '[{"id": 1}, {"id": 2}]' }), '2');
  t.match(valueAt('body.constructor.name', '', { type: JSON_TYPE, body: '{}' }), /is missing/);
});

t.test('refuses a body that a service could read in another way', async (t) => {
  const body = '{"id": "é"}';
  for (const [request, message] of [
    [{ body }, /needs one Content-Type/],
    [{ body, headers: { 'content-type': [JSON_TYPE, FORM_TYPE] } }, /needs one Content-Type/],
    [{ body, type: JSON_TYPE, headers: { 'content-encoding': ['gzip'] } }, /compressed/],
    [{ body, type: `${JSON_TYPE}; charset=utf-7` }, /UTF-8/],
    [{ body, type: `${JSON_TYPE}; charset=ISO-8859-1` }, /UTF-8/],
    [{ body: Buffer.from(body, 'latin1'), type: JSON_TYPE }, /UTF-8/],
    [{ body: '{"id": "L8", "x": "&id=L7&"}', type: FORM_TYPE }, /looks like JSON/],
  ]) {
    t.match(valueAt('body.id', '', request), message);
  }
  t.equal(
    valueAt('body.id', '', { body: 'id=L7', type: `${FORM_TYPE}; charset=ISO-8859-1` }),
    'L7',
  );
});

t.test('finds in any JSON the string that JSON.parse finds', async (t) => {
  const id = fc.string({ minLength: 1, unit: 'binary' });
  const check = (x, b, y) => {
    const body = JSON.stringify({ x, a: { x: y, b, y: x }, y });
    return valueAt('body.a.b', '', { type: JSON_TYPE, body }) === b;
  };
  t.doesNotThrow(() => fc.assert(fc.property(fc.jsonValue(), id, fc.jsonValue(), check), SEEDED));
});

t.test('sends no path that a URL parser would change', async (t) => {
  const piece = fc.constantFrom(
    '/',
    '/',
    '.',
    '..',
    '%2e',
    '%2E',
    'a',
    '%',
    '2f',
    '\\',
    ';',
    '%25',
  );
  const check = (pieces) => {
    const { path, fault } = parseTarget(`/${pieces.join('')}`);
    return (
      fault !== undefined || (new URL(path, 'http://a').pathname === path && !/\/\//.test(path))
    );
  };
  t.doesNotThrow(() => fc.assert(fc.property(fc.array(piece, { size: 'medium' }), check), SEEDED));
});
