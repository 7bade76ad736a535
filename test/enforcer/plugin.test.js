import t from 'tap';
import { Accounts } from '#dist/server/enforcer/accounts.js';
import { deviceAction, LIST_ACTION } from '#dist/server/enforcer/action.js';
import { hashPassword } from '#dist/server/enforcer/password.js';
import { createHttpServer } from '#dist/server/http/server.js';
import { basic } from '../helpers/api.js';
import { silentLogger } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { openStore } from '../helpers/store.js';

const PASSWORD = 'café: with a colon';
const RIGHT = basic('admin', PASSWORD);

const route = (path, enforcer, method = 'GET') => ({
  method,
  path,
  options: { plugins: { enforcer } },
  handler: () => 'done',
});

const store = await openStore(t);
await store.accounts.save({
  name: 'vera',
  role: 'viewer',
  passwordHash: await hashPassword(PASSWORD),
});
const accounts = await Accounts.load(store.accounts);
await accounts.ensureAdmin(PASSWORD);

async function start(t, routes = [route('/list', LIST_ACTION)]) {
  const clock = new FakeClock();
  const server = await createHttpServer({
    host: '127.0.0.1',
    port: 0,
    routes,
    accounts,
    clock,
    logger: silentLogger,
  });
  t.teardown(() => server.stop());
  await server.initialize();
  const call = (authorization, request) =>
    server.inject({ url: '/list', headers: authorization ? { authorization } : {}, ...request });
  return { server, clock, call, status: async (...args) => (await call(...args)).statusCode };
}

t.test('takes Basic credentials as clients send them', async (t) => {
  const { status } = await start(t);
  const latin1 = `Basic ${Buffer.from(`admin:${PASSWORD}`, 'latin1').toString('base64')}`;
  for (const header of [
    RIGHT,
    RIGHT.replace('Basic', 'bASIC '),
    latin1,
    basic('admin', PASSWORD.normalize('NFD')),
  ]) {
    t.equal(await status(header), 200);
  }
});

t.test('challenges a caller with none, and does not count that as a failure', async (t) => {
  const { call, status } = await start(t);
  t.match((await call()).headers['www-authenticate'], /^Basic realm=/);
  for (const header of ['Basic', 'Basic !!', 'Basic YWRtaW4=', 'Bearer x'])
    t.equal(await status(header), 401);
  for (let tries = 0; tries < 110; tries++) await call();
  t.equal(await status(RIGHT), 200);
});

t.test('answers an unknown name like a wrong password', async (t) => {
  const { call } = await start(t);
  const [unknown, wrong] = [
    await call(basic('nobody', PASSWORD)),
    await call(basic('admin', 'wrong')),
  ];
  t.same([unknown.statusCode, unknown.payload], [401, wrong.payload]);
});

t.test('authenticates before it reads a body, and leaves an open route open', async (t) => {
  const { status } = await start(t, [
    route('/health', 'open'),
    route('/d/{ep}', deviceAction('write'), 'POST'),
  ]);
  const broken = { method: 'POST', url: '/d/spot', payload: '{' };
  t.same([await status(undefined, broken), await status(RIGHT, broken)], [401, 400]);
  t.equal(await status(undefined, { url: '/health' }), 200);
});

t.test('denies a write to an account that is no admin', async (t) => {
  const { status } = await start(t, [route('/d/{ep}', deviceAction('write'))]);
  t.equal(await status(basic('vera', PASSWORD), { url: '/d/spot' }), 403);
});

t.test('refuses a name for a minute after ten failures, even with its password', async (t) => {
  const { call, status, clock } = await start(t);
  const statuses = await Promise.all(
    Array.from({ length: 12 }, () => status(basic('admin', 'wrong'))),
  );
  t.same(statuses.sort(), [...Array(10).fill(401), 429, 429]);
  await clock.advance({ seconds: 59 });
  t.match(await call(RIGHT), { statusCode: 429, headers: { 'retry-after': '1' } });
  t.equal(await status(RIGHT, { remoteAddress: '127.0.0.2' }), 200);
  await clock.advance({ seconds: 1 });
  t.equal(await status(RIGHT), 200);
});

t.test('counts the failures of an IPv6 host together, whichever address it takes', async (t) => {
  const { status } = await start(t);
  const from = (host) => ({ remoteAddress: `2001:db8:0:1::${host}` });
  const failures = (count, header) =>
    Promise.all(Array.from({ length: count }, (_, host) => status(header, from(host))));
  await failures(10, basic('admin', 'wrong'));
  t.equal(await status(RIGHT, from('abc')), 429);
  await failures(90, 'Bearer scampi_wrong');
  t.equal(await status('Bearer scampi_wrong', from('abc')), 429);
  t.equal(await status(RIGHT, { remoteAddress: '2001:db8:0:2::1' }), 200);
});

t.test('does not start with a route whose declaration is missing or wrong', async (t) => {
  const routes = [
    route('/bare'),
    route('/d/{name}', deviceAction('read')),
    route('/half', { entityId: 'x' }),
  ];
  const error = await start(t, routes).catch((error) => error);
  t.equal(error.name, 'StartupError');
  t.match(error.message, 'GET /bare declares no action');
  t.match(error.message, 'GET /d/{name} has no url.ep');
  t.match(error.message, 'GET /half declares no entityType');
  await t.rejects(
    start(t, [route('/d/{ep}', deviceAction('execute'))]),
    /method.*"read" or "write"/,
  );
});

t.test('denies an undeclared route that is added after the start', async (t) => {
  const { server, status } = await start(t);
  server.route(route('/late'));
  t.equal(await status(RIGHT, { url: '/late' }), 403);
});

t.test('names a value that the action needs and the request lacks', async (t) => {
  const { call, status } = await start(t, [
    route('/list', { ...LIST_ACTION, entityId: [{ path: 'query.id' }] }),
  ]);
  for (const url of ['/list', '/list?id=', '/list?id=1&id=2']) {
    t.match(await call(RIGHT, { url }), { statusCode: 400, payload: /query\.id/ });
  }
  t.equal(await status(RIGHT, { url: '/list?id=1' }), 200);
});
