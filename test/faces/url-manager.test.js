import { request } from 'node:http';
import { once } from 'node:events';
import fc from 'fast-check';
import t from 'tap';
import { Entries } from '#dist/server/faces/url-manager/entries.js';
import { addAccount } from '../enforcer/callers.js';
import { specFile } from '../enforcer/proxy-setup.js';
import { eventually, silentLogger } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { startReceiver } from '../helpers/receiver.js';
import { apiAt, startScampi } from '../helpers/scampi.js';
import { openStore } from '../helpers/store.js';

const DEVICES = '/api/v1/devices';
const TARGET = 'https://example.org/';
const NOT_FOUND = [404, { detail: 'Device Not Found' }];
const NOBODY = { authorization: '' };
const SERVICE_LIKE_A_MAC = 'facadefacade';

const service = await startReceiver(t);
const spec = `{host: 127.0.0.1, port: ${new URL(service.url).port}, whitelisted: true}`;
const SCAMPI_ENFORCER_FILE = specFile(`lamps: ${spec}\n${SERVICE_LIKE_A_MAC}: ${spec}`);
const scampi = await startScampi(t, {
  SCAMPI_FACES: 'url-manager',
  SCAMPI_URL_MANAGER_PORT: '0',
  SCAMPI_ENFORCER_FILE,
});
const { api, clock } = scampi;

const outcome = ({ status, body }) => [status, body];
const entry = (mac, external_url = TARGET) => ({ mac, external_url });
const add = (mac, url) => api.post(DEVICES, entry(mac, url));
const visit = (mac, method = 'GET') =>
  fetch(`${scampi.httpUrl}/${mac}`, { method, redirect: 'manual' });
const stats = async (mac, query = '') => (await api.get(`${DEVICES}/${mac}/stats${query}`)).body;

t.test('adds, shows, changes and removes an entry, however its MAC is spelled', async (t) => {
  const added = await api.post(`${DEVICES}/`, { ...entry('00:11:22:AA:bb:CC'), colour: 'red' });
  t.strictSame(outcome(added), [201, entry('001122aabbcc')]);
  t.strictSame((await api.get(added.headers.get('location'))).body, entry('001122aabbcc'));
  const path = `${DEVICES}/00-11-22-aa-BB-cc/`;
  for (const verb of ['put', 'patch']) {
    const changed = await api[verb](path, entry('001122AABBCC', TARGET + verb));
    t.strictSame(outcome(changed), [200, entry('001122aabbcc', TARGET + verb)]);
    t.equal((await visit('00:11:22:AA:BB:CC')).headers.get('location'), TARGET + verb);
  }
  t.equal((await api.delete(path)).status, 204);
  for (const gone of [path, `${DEVICES}/0011`]) {
    t.strictSame(outcome(await api.get(gone)), NOT_FOUND);
    t.strictSame(outcome(await api.put(gone, {})), NOT_FOUND);
    t.strictSame(outcome(await api.delete(gone)), NOT_FOUND);
  }
  t.strictSame(outcome(await api.get('/001122aabbcc', undefined, NOBODY)), NOT_FOUND);
});

t.test('names all bad fields together', async (t) => {
  const mac = '100000000001';
  const twice = await Promise.all([add(mac), add(mac)]);
  t.strictSame(twice.map(({ status }) => status).sort(), [201, 400]);
  const [required, blank] = ['This field is required.', 'This field may not be blank.'];
  const invalid = 'Enter a valid URL.';
  for (const [body, macCause, urlCause] of [
    [undefined, required, required],
    [{ mac: null, external_url: '' }, blank, blank],
    ['mac=&external_url=', blank, blank],
    [entry(100000000002, 7), 'Enter 12 hexadecimal digits.', invalid],
    [entry(mac, 'javascript:alert(1)'), 'A device with this mac already exists.', invalid],
  ]) {
    t.strictSame(outcome(await api.post(DEVICES, body)), [400, entry([macCause], [urlCause])]);
  }
  const put = async (body) => outcome(await api.put(`${DEVICES}/${mac}`, body));
  t.strictSame(await put(entry('100000000002')), [400, { mac: ['This field cannot be changed.'] }]);
  for (const url of [
    ...['//a.org', 'data:,x', 'ftp://a.org', 'http:a.org', 'http:///a.org', 'http://a.org:99999'],
    ...['http://u:p@a.org', 'http://@a.org', 'http://a.org\\@b.org', ' http://a.org'],
    ...['a b', '\r\nA:b', '\u0085', '\ud800', 'x'.repeat(2029)].map((rest) => TARGET + rest),
  ]) {
    t.strictSame(await put({ external_url: url }), [400, { external_url: [invalid] }]);
  }
  t.equal((await put({ external_url: TARGET + 'x'.repeat(2028) }))[0], 200);
});

t.test('reads JSON and forms as they are saved, under any Content-Type', async (t) => {
  const wanted = entry('200000000001', 'https://example.org/é?a=1&b=2+3');
  await add(wanted.mac);
  const path = `${DEVICES}/${wanted.mac}`;
  for (const text of [JSON.stringify(wanted), String(new URLSearchParams(wanted))]) {
    for (const encoding of ['utf8', 'utf16le']) {
      for (const type of ['application/json', 'application/x-www-form-urlencoded; charset=UTF-8']) {
        const bytes = Buffer.from(`\uFEFF${text}\r\n`, encoding);
        t.strictSame(outcome(await api.put(path, bytes, { 'content-type': type })), [200, wanted]);
      }
    }
  }
  for (const [body, detail] of [
    ['{"mac": ', 'The body is not valid JSON'],
    ['[]', 'The body must be a JSON object, or a URL-encoded form'],
    ['mac=1&mac=2', 'The form has mac twice'],
    ['mac=%E9', "The form's mac is not percent-encoded UTF-8; a % itself is %25"],
  ]) {
    t.strictSame(outcome(await api.put(path, body)), [400, { detail }]);
  }
});

t.test('redirects anyone with a 302 that is not kept, to any target that it took', async (t) => {
  const mac = '300000000001';
  await add(mac, 'https://münchen.example/café?q=%20😀#a');
  for (const method of ['GET', 'HEAD']) {
    const { status, headers } = await visit(`${mac}/?from=beacon`, method);
    t.strictSame(
      [status, headers.get('location'), headers.get('cache-control')],
      [302, 'https://m%C3%BCnchen.example/caf%C3%A9?q=%20%F0%9F%98%80#a', 'no-store'],
    );
  }
  t.equal((await stats(mac)).visits, 1);

  const leadsThere = async (rest) => {
    const { status } = await api.put(`${DEVICES}/${mac}`, { external_url: TARGET + rest });
    if (status === 400) return /[\s\p{Cc}]/u.test(rest);
    return new URL((await visit(mac)).headers.get('location')).href === new URL(TARGET + rest).href;
  };
  const rests = fc.oneof(fc.string(), fc.string({ unit: 'binary' }));
  await t.resolves(fc.assert(fc.asyncProperty(rests, leadsThere), { seed: 1, numRuns: 40 }));
});

t.test('answers all other paths as the server does without it', async (t) => {
  const plain = await startScampi(t, { SCAMPI_ENFORCER_FILE });
  const paths = ['/foo', '/%zz', '/00112233445', '/001122334455/x', '/health', '/api', '/metrics'];
  for (const path of [...paths, '/lamps', `/${SERVICE_LIKE_A_MAC}`]) {
    for (const verb of ['get', 'post']) {
      const ask = async (server) => outcome(await server.api[verb](path, undefined, NOBODY));
      t.strictSame(await ask(scampi), await ask(plain), `${verb} ${path}`);
    }
  }
  t.equal(service.calls.length, 8);
  const headers = { host: 'only-paths.invalid' };
  const [answer] = await once(request(`${scampi.httpUrl}/health`, { headers }).end(), 'response');
  t.equal(answer.resume().statusCode, 200);
  t.hasProp((await api.get('/openapi.json')).body.paths, '/{mac}');
});

t.test('serves itself and nothing else on its own port', async (t) => {
  const own = apiAt(() => `http://127.0.0.1:${scampi.server.facePorts.SCAMPI_URL_MANAGER_PORT}`);
  t.equal((await own.post(DEVICES, entry('400000000001'))).status, 201);
  t.equal((await own.get('/400000000001', undefined, NOBODY)).status, 302);
  t.equal((await own.post('/400000000001')).status, 405);
  for (const path of ['/health', '/', '/api/rest', '/lamps', '/foo']) {
    t.strictSame(outcome(await own.get(path)), [404, { detail: `There is no route GET ${path}` }]);
  }
  t.equal((await own.post('/foo')).status, 404);
});

t.test('keeps a caller to its endpoints, and does not tell it what else exists', async (t) => {
  const sam = await addAccount(scampi, 'sam', 'operator', { endpoints: ['HOP5a*'] });
  const val = await addAccount(scampi, 'val', 'viewer', { endpoints: ['*'] });
  await add('5b0000000001');
  for (const last of [3, 1, 2]) await api.post(DEVICES, entry(`5A000000000${last}`), sam);
  const page = await api.get(`${DEVICES}?limit=2&page=2`, undefined, sam);
  t.strictSame([page.body, page.headers.get('x-total-count')], [[entry('5a0000000003')], '3']);

  const refused = (method) => [403, { detail: `This caller may not ${method} this device` }];
  for (const mac of ['5b0000000001', '5b0000000002']) {
    const path = `${DEVICES}/${mac}`;
    t.strictSame(outcome(await api.get(path, undefined, sam)), refused('read'));
    t.strictSame(outcome(await api.get(`${path}/stats`, undefined, sam)), refused('read'));
    for (const caller of [sam, val]) {
      t.strictSame(outcome(await api.post(DEVICES, entry(mac), caller)), refused('write'));
      t.strictSame(outcome(await api.put(path, entry(mac), caller)), refused('write'));
      t.strictSame(outcome(await api.delete(path, undefined, caller)), refused('write'));
    }
  }
  const { status, body } = await api.get(`${DEVICES}/malformed`, undefined, NOBODY);
  t.strictSame([status, Object.keys(body)], [401, ['detail']]);
});

t.test('counts visits by day, through a change of target and a restart', async (t) => {
  const [mac, removed] = ['600000000001', '600000000002'];
  await Promise.all([add(mac), add(removed)]);
  t.strictSame(await stats(mac), { mac, visits: 0, last_visit: null, days: [] });
  await Promise.all([visit(mac), visit(removed)]);
  await clock.advance({ hours: 48 });
  await visit(mac);
  await clock.advance({ seconds: 1 });
  await api.put(`${DEVICES}/${mac}`, { external_url: `${TARGET}new` });
  await Promise.all([visit(mac), visit(removed)]);
  await api.delete(`${DEVICES}/${removed}`);
  await add(removed);

  const days = [
    { date: '2026-03-02', visits: 1 },
    { date: '2026-03-04', visits: 2 },
  ];
  const all = { mac, visits: 3, last_visit: '2026-03-04T09:15:01.000Z', days };
  t.strictSame(await stats(mac), all);
  await scampi.restart();
  t.strictSame(await stats(mac), all);
  t.strictSame(await stats(mac, '?from=2026-03-04'), { ...all, visits: 2, days: [days[1]] });
  t.strictSame(await stats(mac, '?to=2026-03-02'), { ...all, visits: 1, days: [days[0]] });
  t.equal((await stats(removed)).visits, 0);
  t.equal((await visit(mac)).headers.get('location'), `${TARGET}new`);
  t.strictSame(await stats(mac, '?to=02/03/2026'), {
    detail: '"to" must be a date such as 2026-03-02',
  });
});

/** Entries on a real store. `before` runs ahead of each commit. */
async function watchedEntries(t) {
  const store = await openStore(t);
  const watched = { clock: new FakeClock(), commits: [], before() {} };
  async function commit(changes) {
    await watched.before();
    await store.commit(changes);
    watched.commits.push(changes);
  }
  const entries = new Entries({ ...watched, store: { ...store, commit }, logger: silentLogger });
  const spot = await entries.add(entry('700000000001'));
  const total = async () =>
    [...(await entries.days(spot.mac)).values()].reduce((sum, { visits }) => sum + visits, 0);
  return Object.assign(watched, { entries, spot, total });
}

t.test('writes a flood of visits in one small commit, however many days there are', async (t) => {
  const { entries, spot, clock, commits, total } = await watchedEntries(t);
  for (let day = 1; day <= 20; day++) {
    for (let count = 0; count < 1000; count++) entries.countVisit(spot);
    await clock.advance({ hours: 24 });
    await eventually(() => commits.length > day, 'the commit');
  }
  t.equal(await total(), 20_000);
  t.equal(commits.length, 21);
  t.equal(JSON.stringify(commits.at(-1)).length, JSON.stringify(commits[1]).length);
});

t.test('keeps visits and entries as they were through a failed commit', async (t) => {
  const watched = await watchedEntries(t);
  const { entries, spot, clock, commits, total } = watched;
  watched.before = () => Promise.reject(new Error('The disk is full'));
  entries.countVisit(spot);
  await clock.advance({ seconds: 1 });
  await t.rejects(entries.remove(spot.mac), /full/);
  await t.rejects(entries.change(spot.mac, { external_url: `${TARGET}new` }), /full/);
  t.strictSame([entries.list(), await total()], [[spot], 1]);
  watched.before = () => {};
  await clock.advance({ seconds: 1 });
  t.equal(await total(), 1);
  t.equal(commits.at(-1)[0].record.visits, 1);
});

t.test('drops a visit that comes while its entry is being removed', async (t) => {
  const watched = await watchedEntries(t);
  const { entries, spot, clock, total } = watched;
  watched.before = async () => {
    watched.before = () => {};
    entries.countVisit(spot);
    await clock.advance({ seconds: 1 });
  };
  await entries.remove(spot.mac);
  await entries.add(entry(spot.mac));
  t.equal(await total(), 0);
});
