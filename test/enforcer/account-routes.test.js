import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import t from 'tap';
import { MIGRATIONS } from '#dist/db/sqlite/migrations/index.js';
import { hashPassword } from '#dist/server/enforcer/password.js';
import { ADMIN_PASSWORD } from '../helpers/api.js';
import { tempFolder } from '../helpers/basics.js';
import { startScampi } from '../helpers/scampi.js';
import { addAccount, bearer, byPassword, PASSWORD, statusFor } from './callers.js';

const SAM = '/api/accounts/sam';
const NEW_PASSWORD = 'quite another password';

const makeToken = async ({ api }, name, terms) =>
  (await api.post(`/api/accounts/${name}/tokens`, terms)).body;
const logIn = ({ api }, name, password = PASSWORD) =>
  api.post('/api/login', { name, password }, { authorization: '' });

t.test('adds, changes and removes an account, each with effect on the next request', async (t) => {
  const scampi = await startScampi(t);
  const { api } = scampi;
  const added = await api.post('/api/accounts', {
    name: 'sam',
    password: PASSWORD,
    role: 'Viewer',
  });
  const shown = { name: 'sam', role: 'viewer', endpoints: [], services: [], externalId: null };
  t.strictSame([added.status, added.headers.get('location'), added.body], [201, SAM, shown]);
  const sam = byPassword('sam');
  t.strictSame((await api.get('/api/me', undefined, sam)).body, shown);
  t.equal(await statusFor(scampi, sam, '/api/rest/spot-1'), 403);

  await api.patch(SAM, { endpoints: ['spot-*'], externalId: 'x' });
  t.equal(await statusFor(scampi, sam, '/api/rest/spot-1'), 404);
  await api.patch(SAM, { externalId: null });
  await scampi.restart();
  const { body: all } = await api.get('/api/accounts');
  t.strictSame(all, [
    { ...shown, name: 'admin', role: 'admin' },
    { ...shown, endpoints: ['spot-*'] },
  ]);

  const { token } = await makeToken(scampi, 'sam');
  t.equal((await api.delete(SAM)).status, 204);
  t.strictSame([await statusFor(scampi, sam), (await api.get(SAM)).status], [401, 404]);
  await addAccount(scampi, 'sam', 'admin');
  t.equal(await statusFor(scampi, bearer(token)), 401, 'a new account inherits no token');
  await scampi.restart();
  t.equal(await statusFor(scampi, bearer(token)), 401);
});

t.test('names what is wrong with an account, and never repeats a password', async (t) => {
  const scampi = await startScampi(t);
  await addAccount(scampi, 'all', 'viewer', { externalId: 'taken' });
  for (const [fields, status, message] of [
    [{ name: 'a b' }, 400, /"name" must be 1 to 64/],
    [{ name: '..' }, 400, /"name" must be/],
    [{ name: 'a'.repeat(65) }, 400, /"name" must be/],
    [{ password: 'secret' }, 400, /"password" must have 12 characters/],
    [{ password: 'secret🦐🦐🦐' }, 400, /"password" must have 12 characters/],
    [{ password: 'a secret with a line end\n' }, 400, /"password" must hold no control/],
    [{ role: undefined }, 400, /"role" is required/],
    [{ role: 'root' }, 400, /"role" must be one of/],
    [{ endpoints: 'HOP*' }, 400, /"endpoints" must be an array/],
    [{ passwordHash: 'secret' }, 400, /"passwordHash" is not allowed/],
    [{ name: 'admin' }, 409, /is taken/],
    [{ externalId: 'taken' }, 409, /all has this "externalId"/],
  ]) {
    const answer = await scampi.api.post('/api/accounts', {
      name: 'sam',
      password: PASSWORD,
      role: 'viewer',
      ...fields,
    });
    t.match(answer, { status, body: { message } });
    t.notMatch(answer.body.message, 'secret');
  }
  t.equal(await statusFor(scampi, byPassword('all'), '/api/accounts'), 403);
});

t.test('keeps the last admin, also where two go for each other', async (t) => {
  const scampi = await startScampi(t);
  const { api } = scampi;
  t.match(await api.delete('/api/accounts/admin'), {
    status: 409,
    body: { message: /last admin/ },
  });
  t.equal((await api.patch('/api/accounts/admin', { role: 'operator' })).status, 409);
  const sam = await addAccount(scampi, 'sam', 'admin');
  const answers = await Promise.all([
    api.delete(SAM),
    api.patch('/api/accounts/admin', { role: 'viewer' }, sam),
  ]);
  t.equal(answers.filter(({ status }) => status < 300).length, 1);
});

t.test('a token acts as its account until it expires or is revoked', async (t) => {
  const scampi = await startScampi(t);
  const { api, clock } = scampi;
  await addAccount(scampi, 'sam', 'viewer');
  const { token, ...brief } = await makeToken(scampi, 'sam', { label: 'ci', expiresIn: 60 });
  const { token: lasting, ...listed } = await makeToken(scampi, 'sam');
  t.hasStrict(brief, { label: 'ci', expires: '2026-03-02T09:16:00.000Z' });
  t.strictSame((await api.get(`${SAM}/tokens`)).body, [brief, listed]);
  await scampi.restart({}, () => {
    t.notOk(readFileSync(join(scampi.dataDir, 'scampi.db')).includes(token), 'it is not stored');
  });

  for (const headers of [
    { authorization: `bEARER  ${token}` },
    { authorization: '', 'x-auth-token': token },
  ]) {
    t.equal((await api.get('/api/me', undefined, headers)).body.name, 'sam');
  }
  t.equal(await statusFor(scampi, bearer(token), '/api/accounts'), 403);
  const inQuery = async (headers) =>
    (await scampi.server.http.inject({ url: `/api/me?access_token=${token}`, headers })).statusCode;
  t.strictSame(
    [await inQuery({}), await inQuery({ connection: 'Upgrade', upgrade: 'websocket' })],
    [401, 200],
  );

  await clock.advance({ seconds: 60 });
  t.strictSame(
    [await statusFor(scampi, bearer(token)), await statusFor(scampi, bearer(lasting))],
    [401, 200],
  );
  t.equal((await api.delete(`/api/accounts/admin/tokens/${listed.id}`)).status, 404);
  t.equal((await api.delete(`${SAM}/tokens/${listed.id}`)).status, 204);
  await scampi.restart();
  t.equal(await statusFor(scampi, bearer(lasting)), 401);
  t.strictSame((await api.get(`${SAM}/tokens`)).body, []);
});

t.test('a login lasts 12 hours or until the logout, and brings up no Basic dialog', async (t) => {
  const scampi = await startScampi(t);
  const { api, clock } = scampi;
  const [first, second] = [
    await logIn(scampi, 'admin', ADMIN_PASSWORD),
    await logIn(scampi, 'admin', ADMIN_PASSWORD),
  ];
  t.strictSame(
    [first.body.expires, first.headers.get('cache-control')],
    ['2026-03-02T21:15:00.000Z', 'no-store'],
  );
  t.equal((await api.post('/api/logout', undefined, bearer(first.body.token))).status, 204);
  t.equal((await api.post('/api/logout')).status, 400);
  await clock.advance({ hours: 12, ms: -1 });
  t.equal(await statusFor(scampi, bearer(second.body.token)), 200);
  await clock.advance({ ms: 1 });

  const refusals = [await logIn(scampi, 'admin'), await logIn(scampi, 'nobody')];
  t.strictSame(refusals[0].body, refusals[1].body);
  for (const token of [first.body.token, second.body.token, 'foreign', 'two words', '']) {
    refusals.push(await api.get('/api/me', undefined, bearer(token)));
  }
  for (const { status, headers } of refusals) {
    t.strictSame([status, headers.get('www-authenticate')], [401, 'Bearer realm="Scampi"']);
  }
});

t.test('bounds the tokens of an account, and a login ends the oldest login', async (t) => {
  const scampi = await startScampi(t);
  const many = (call) => Promise.all(Array.from({ length: 100 }, call));
  const oldest = (await logIn(scampi, 'admin', ADMIN_PASSWORD)).body;
  const [{ token }] = await many(() => makeToken(scampi, 'admin'));
  t.match(await makeToken(scampi, 'admin'), { statusCode: 409, message: /100 tokens/ });
  await many(() => logIn(scampi, 'admin', ADMIN_PASSWORD));
  t.strictSame(
    [await statusFor(scampi, bearer(oldest.token)), await statusFor(scampi, bearer(token))],
    [401, 200],
  );
});

t.test(
  'a new password needs the present one, but not from an admin, and ends the tokens',
  async (t) => {
    const scampi = await startScampi(t);
    const sam = await addAccount(scampi, 'sam', 'viewer');
    const put = async (body, headers) =>
      (await scampi.api.put(`${SAM}/password`, body, headers)).status;
    const token = bearer((await logIn(scampi, 'sam')).body.token);
    t.equal(await put({ password: NEW_PASSWORD }, token), 400);
    t.equal(await put({ password: NEW_PASSWORD, current: 'wrong' }, token), 403);
    t.equal(await put({ password: NEW_PASSWORD, current: PASSWORD }, token), 204);
    t.strictSame([await statusFor(scampi, token), await statusFor(scampi, sam)], [401, 401]);
    t.equal(await statusFor(scampi, byPassword('sam', NEW_PASSWORD)), 200);
    t.equal(await put({ password: PASSWORD }), 204);
    await scampi.restart();
    t.strictSame([await statusFor(scampi, token), await statusFor(scampi, sam)], [401, 200]);
  },
);

t.test('a request whose body comes after the revocation does nothing', async (t) => {
  const scampi = await startScampi(t);
  const { id, token } = await makeToken(scampi, 'admin');
  const headers = { ...bearer(token), expect: '100-continue', 'content-length': 2 };
  const late = request(`${scampi.httpUrl}/api/accounts/admin/tokens`, {
    method: 'POST',
    headers,
    agent: false,
  });
  await once(late, 'continue');
  await scampi.api.delete(`/api/accounts/admin/tokens/${id}`);
  const [response] = await once(late.end('{}'), 'response');
  t.equal(response.resume().statusCode, 401);
});

t.test(
  'counts wrong passwords together wherever they are tried, and wrong tokens by address',
  async (t) => {
    const scampi = await startScampi(t);
    const { api, clock } = scampi;
    const sam = await addAccount(scampi, 'sam', 'viewer');
    const token = bearer((await makeToken(scampi, 'sam')).token);
    const times = (count, call) => Array.from({ length: count }, call);
    await Promise.all([
      ...times(4, () => logIn(scampi, 'sam', 'wrong')),
      ...times(3, () => statusFor(scampi, byPassword('sam', 'wrong'))),
      ...times(3, () =>
        api.put(`${SAM}/password`, { password: NEW_PASSWORD, current: 'wrong' }, token),
      ),
    ]);
    const blocked = await logIn(scampi, 'sam');
    t.strictSame([blocked.status, blocked.headers.get('retry-after')], [429, '60']);
    t.strictSame([await statusFor(scampi, sam), await statusFor(scampi, token)], [429, 200]);

    await clock.advance({ seconds: 60 });
    const statuses = await Promise.all(times(101, () => statusFor(scampi, bearer('scampi_wrong'))));
    t.strictSame(statuses.sort(), [...Array(100).fill(401), 429]);
  },
);

t.test(
  "a restart ends the admin's tokens only with another password in the settings",
  async (t) => {
    const scampi = await startScampi(t);
    const token = bearer((await makeToken(scampi, 'admin')).token);
    await scampi.restart();
    t.equal(await statusFor(scampi, token), 200);
    await scampi.restart({ SCAMPI_ADMIN_PASSWORD: NEW_PASSWORD });
    t.equal(await statusFor(scampi, token), 401);
  },
);

t.test('opens a database from before tokens with its admin intact', async (t) => {
  const dataDir = tempFolder();
  const db = new Sqlite(join(dataDir, 'scampi.db'));
  db.exec(
    `${MIGRATIONS[0]}; ${MIGRATIONS[1]}; PRAGMA user_version = 2; PRAGMA application_id = ${0x53636d70}`,
  );
  const admin = { name: 'admin', role: 'admin', passwordHash: await hashPassword(ADMIN_PASSWORD) };
  db.prepare('INSERT INTO accounts VALUES (?, ?)').run('admin', JSON.stringify(admin));
  db.close();

  const scampi = await startScampi(t, { SCAMPI_DATA_DIR: dataDir, SCAMPI_ADMIN_PASSWORD: '' });
  t.equal(scampi.server.madePassword, undefined);
  const { token } = await makeToken(scampi, 'admin');
  t.hasStrict((await scampi.api.get('/api/me', undefined, bearer(token))).body, {
    role: 'admin',
    endpoints: [],
  });
});
