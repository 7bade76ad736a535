import t from 'tap';
import { PACKAGE } from '#dist/server/support/version.js';
import { faceApi } from '../../helpers/fiware.js';
import { apiAt } from '../../helpers/scampi.js';
import { entity, on, startPerseo, tenant } from './helpers.js';

const scampi = await startPerseo(t, { SCAMPI_PERSEO_PORT: '0' });
const UNFIRED = { timesFired: 0, lastFired: null, lastError: null, lastErrorTime: null };
const answer = ({ status, body }) => [status, body];
const namesIn = (rules) => rules.map(({ name }) => name);

t.test('creates, reads, replaces and removes a rule', async (t) => {
  const { perseo, post, service, notify, sent } = await tenant(t, scampi, { path: '/park' });
  const rule = { name: 'high_co', text: on('CO > 1'), action: post('a'), description: 'Air' };
  const data = { ...rule, service, subservice: '/park', ...UNFIRED };
  const created = await perseo.post('/rules', { ...rule, name: ' high_co ' });
  t.strictSame(answer(created), [200, { error: null, data }]);
  t.strictSame(answer(await perseo.get('/rules/high_co')), [200, { error: null, data }]);

  const replaced = await perseo.put('/rules/high_co', { ...data, action: [post('b')] });
  t.strictSame(replaced.body, { error: null, data: { ...data, action: [post('b')] } });
  await notify(entity({ CO: 2 }));
  t.same(await sent(), ['b']);

  t.match(answer(await perseo.delete('/rules/high_co')), [200, { data: { name: 'high_co' } }]);
  await notify(entity({ CO: 3 }));
  t.same(await sent(), []);
});

t.test('answers 404 for an unknown rule, but 200 for its removal', async (t) => {
  const { perseo, post } = await tenant(t, scampi);
  const missing = [404, { error: 'There is no rule nope', data: null }];
  t.strictSame(answer(await perseo.get('/rules/nope')), missing);
  t.strictSame(answer(await perseo.put('/rules/nope', { text: on(), action: post() })), missing);
  t.strictSame(answer(await perseo.delete('/rules/nope')), [200, { error: null, data: [] }]);
});

t.test('lists rules oldest first, by page, with the count of all', async (t) => {
  const { perseo, add } = await tenant(t, scampi);
  for (const name of ['c', 'a', 'b']) await add({ name });
  await perseo.put('/rules/c', (await perseo.get('/rules/c')).body.data);
  t.same(namesIn((await perseo.get('/rules')).body.data), ['c', 'a', 'b']);
  const { body } = await perseo.get('/rules?limit=1&offset=1');
  t.same([body.error, namesIn(body.data), body.count], [null, ['a'], 3]);
  t.match(answer(await perseo.get('/rules?limit=-1')), [400, { error: /limit/, data: null }]);
});

t.test('renames a rule, unless the name is taken', async (t) => {
  const { perseo, add } = await tenant(t, scampi);
  const [rule] = [await add({ name: 'a' }), await add({ name: 'b' })];
  t.match((await perseo.put('/rules/a', { ...rule, name: 'b' })).body.error, /b exists already/);
  await perseo.put('/rules/a', { ...rule, name: 'c' });
  t.same(namesIn((await perseo.get('/rules')).body.data), ['c', 'b']);
  t.equal((await perseo.get('/rules/a')).status, 404);
});

t.test('gives a name to only one of those who ask for it at once', async (t) => {
  const { perseo, post } = await tenant(t, scampi);
  const create = () => perseo.post('/rules', { name: 'a', text: on(), action: post() });
  const answers = await Promise.all([create(), create(), create()]);
  t.same(answers.map(({ status }) => status).sort(), [200, 400, 400]);
});

t.test('refuses an invalid rule with its cause, and keeps the one before', async (t) => {
  const { perseo, add, read, post } = await tenant(t, scampi);
  const before = await add();
  const cases = [
    [{ name: null }, /name is missing/],
    [{ name: 'a b' }, /name must be/],
    [{ name: 'a'.repeat(51) }, /1 to 50/],
    [{ name: 7 }, /name must be a string/],
    [{ text: ' ' }, /text is missing/],
    [{ text: 7 }, /text must be a string/],
    [{ text: 'select *\nfrom nowhere' }, /line 2, column 6.*expected/i],
    [{ text: 'select "other" as ruleName from iotEvent' }, /ruleName/],
    [{ nosignal: {} }, /not both/],
    [{ action: undefined }, /action is missing/],
    [{ action: [] }, /action is missing/],
    [{ action: [post(), { type: 'fax', parameters: {} }] }, /action 2: type must be/],
    [{ action: post('a', { interval: 'soon' }) }, /interval must be/],
    [{ acton: {} }, /no field "acton"/],
    [{ description: 'a'.repeat(65_536) }, /64 KiB/],
  ];
  for (const [change, error] of cases) {
    const created = await perseo.post('/rules', { ...before, name: 'new', ...change });
    t.match(answer(created), [400, { error, data: null }], String(error));
    t.equal((await perseo.put('/rules/rule', { ...before, ...change })).status, 400);
  }
  t.same(await read(), before);
  t.equal((await perseo.get('/rules')).body.count, 1);
});

t.test('refuses a body that is no rule, too deep or too large', async (t) => {
  const { perseo } = await tenant(t, scampi);
  const cases = [
    ['', 400, /must be a JSON object/],
    ['[]', 400, /must be a JSON object/],
    ['{"name":', 400, /not valid JSON/],
    ['['.repeat(100) + ']'.repeat(100), 400, /levels deep/],
    [' '.repeat(1024 * 1024 + 1), 413, /1048576/],
  ];
  for (const [body, status, error] of cases) {
    t.match(answer(await perseo.post('/rules', body)), [status, { error, data: null }]);
  }
});

t.test('reads a rule that was saved as UTF-16', async (t) => {
  const { perseo, post } = await tenant(t, scampi);
  const text = JSON.stringify({ name: 'a', text: on(), action: post() });
  t.equal((await perseo.post('/rules', Buffer.from(`\uFEFF${text}\r\n`, 'utf16le'))).status, 200);
});

t.test('keeps tenants and service paths apart', async (t) => {
  const places = [
    ['north', '/'],
    ['north', '/a'],
    ['north', '/a/b'],
    ['south', '/a'],
  ];
  const all = [];
  for (const [service, path] of places) all.push(await tenant(t, scampi, { service, path }));
  for (const one of all) await one.add();
  await all[1].notify(entity({}, 'noticed'));
  await all[1].write(entity({}, 'written'));
  const sent = await Promise.all(all.map((one) => one.sent()));
  t.same(sent, [[], ['noticed', 'written'], [], []]);

  await all[2].perseo.delete('/rules/rule');
  async function pathsAt(path) {
    const { body } = await faceApi(scampi, '/perseo', 'NORTH', path).get('/rules');
    return body.data.map(({ subservice }) => subservice);
  }
  t.same([await pathsAt(), await pathsAt('/a'), await pathsAt('/#')], [['/'], ['/a'], ['/', '/a']]);
  const wild = await faceApi(scampi, '/perseo', 'north', '/#').delete('/rules/rule');
  t.match(answer(wild), [400, { error: /wildcard/, data: null }]);
});

t.test("serves the same rules bare under the core's path", async (t) => {
  const { perseo, add, read, post, notify, sent } = await tenant(t, scampi);
  await add({ name: 'a', action: post('kept') });
  const replaced = await perseo.post('/perseo-core/rules', { name: 'a', text: on('CO > 1') });
  t.strictSame(replaced.body, await read('a'));
  await notify(entity({ CO: 1 }), entity({ CO: 2 }));
  t.same(await sent(), ['kept'], 'with the new text and the actions that it had');

  const set = async (path, body) => answer(await perseo.put(`/perseo-core/rules${path}`, body));
  t.strictSame(
    await set('', [
      { name: 'b', text: on() },
      { name: 'c', text: on() },
    ]),
    [200, []],
  );
  t.strictSame(await set('', { name: 'd', text: on() }), [200, []]);
  t.strictSame(await set('/e', { text: on() }), [200, []]);
  t.match((await perseo.get('/perseo-core/rules/b')).body, { warning: 'The rule has no action' });
  t.match((await perseo.delete('/perseo-core/rules/c')).body, { name: 'c' });
  t.strictSame((await perseo.delete('/perseo-core/rules/c')).body, []);
  t.same(namesIn((await perseo.get('/perseo-core/rules')).body), ['a', 'b', 'd', 'e']);
  const missing = await perseo.get('/perseo-core/rules/c');
  t.strictSame(answer(missing), [404, { error: 'There is no rule c' }]);
});

t.test('sets none of several rules where one is invalid, and says which', async (t) => {
  const { perseo } = await tenant(t, scampi);
  const good = { name: 'a', text: on() };
  const cases = [
    [[good, { name: 'b', text: 'select' }], /^Rule b: .*column 7/],
    [[good, { text: on() }], /^Rule number 2: The name is missing/],
    [[good, good], /a is given twice/],
    [Array(1001).fill(good), /1000 rules/],
  ];
  for (const [rules, error] of cases) {
    t.match(answer(await perseo.put('/perseo-core/rules', rules)), [400, { error }]);
  }
  t.equal((await perseo.get('/rules')).body.count, 0);
});

t.test('lets a tenant have 10,000 rules', async (t) => {
  const { perseo } = await tenant(t, scampi);
  const rule = (n) => ({ name: `r${n}`, text: `select * from iotEvent(id="${n}")` });
  for (let first = 0; first < 10_000; first += 1000) {
    const rules = Array.from({ length: 1000 }, (_, at) => rule(first + at));
    await perseo.put('/perseo-core/rules', rules);
  }
  const refused = await perseo.post('/perseo-core/rules', rule('more'));
  t.strictSame(answer(refused), [400, { error: 'A tenant may have 10000 rules' }]);
  t.equal((await perseo.post('/perseo-core/rules', rule(1))).status, 200, 'one can be replaced');
});

t.test('shows and sets the level of the log, bare', async (t) => {
  const { perseo } = await tenant(t, scampi);
  for (const [root, level] of [
    ['', 'debug'],
    ['/perseo-core', 'Error'],
  ]) {
    const path = `${root}/admin/log`;
    t.strictSame(answer(await perseo.put(`${path}?level=${level}`)), [200, []]);
    t.strictSame((await perseo.get(path)).body, { level: level.toUpperCase() });
    const refused = await perseo.put(`${path}?level=loud`);
    t.strictSame(answer(refused), [400, { error: 'invalid log level' }]);
  }
});

t.test('answers at the root of its own port, with its own errors', async (t) => {
  const own = apiAt(() => `http://127.0.0.1:${scampi.server.facePorts.SCAMPI_PERSEO_PORT}`);
  const { description, version } = PACKAGE;
  const data = { name: 'scampi', description, version };
  t.strictSame((await own.get('/version')).body, { error: null, data });
  t.strictSame((await own.get('/rules/')).body, { error: null, data: [], count: 0 });
  t.match(answer(await own.get('/nowhere')), [404, { error: /nowhere/, data: null }]);
  t.match(answer(await own.patch('/rules')), [405, { error: /not allowed/, data: null }]);
  const anonymous = await own.get('/perseo-core/rules', undefined, { authorization: '' });
  t.same([anonymous.status, Object.keys(anonymous.body)], [401, ['error']]);
});
