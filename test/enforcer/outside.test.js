import t from 'tap';
import { readable } from '#dist/server/enforcer/access.js';
import { LIST_ACTION } from '#dist/server/enforcer/action.js';
import { freeTcpPort } from '../helpers/basics.js';
import { startReceiver } from '../helpers/receiver.js';
import { startScampi } from '../helpers/scampi.js';
import { addAccount, bearer, statusFor } from './callers.js';

const SAM = bearer('token-of-sam');
const USER = {
  id: 'sam!@!agile-local',
  user_name: 'admin',
  auth_type: 'agile-local',
  role: 'admin',
};

const answering = (status, body, headers) => (_call, response) =>
  response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));

/** Allows reading, of all but the devices whose name ends in 9. */
const byPolicy = (call, response) => {
  const result = call.body.actions.map(
    ({ entityId, method }) => method === 'read' && !entityId.endsWith('9'),
  );
  answering(200, { result })(call, response);
};

async function start(t, { withPdp, env } = {}) {
  const [userinfo, pdp] = [await startReceiver(t), await startReceiver(t)];
  userinfo.respond = answering(200, USER);
  pdp.respond = byPolicy;
  const scampi = await startScampi(t, {
    SCAMPI_USERINFO_URL: `${userinfo.url}/oauth2/api/userinfo`,
    SCAMPI_PDP_URL: withPdp ? `${pdp.url}/api/v1/pdp/batch/` : '',
    ...env,
  });
  return Object.assign(scampi, { userinfo, pdp });
}

t.test('with no decision point, a caller acts as the account with its id', async (t) => {
  const scampi = await start(t);
  const { api, userinfo, clock } = scampi;
  t.equal(await statusFor(scampi, SAM, '/api/rest'), 403, 'its role and user_name grant nothing');
  t.hasStrict(userinfo.calls, [{ method: 'GET', url: '/oauth2/api/userinfo', headers: SAM }]);
  await addAccount(scampi, 'sam', 'viewer', { externalId: USER.id });
  const fiware = { authorization: '', 'x-auth-token': 'token-of-sam' };
  t.equal((await api.get('/api/me', undefined, fiware)).body.name, 'sam');
  t.equal(await statusFor(scampi, SAM, '/api/accounts'), 403);

  userinfo.respond = answering(401, {});
  await clock.advance({ seconds: 29 });
  t.strictSame([await statusFor(scampi, SAM), userinfo.calls.length], [200, 1]);
  await clock.advance({ seconds: 1 });
  const { status, headers } = await api.get('/api/me', undefined, SAM);
  t.strictSame([status, headers.get('www-authenticate')], [401, 'Bearer realm="Scampi"']);
});

t.test('puts each action to the decision point, and filters lists in batches', async (t) => {
  const scampi = await start(t, { withPdp: true });
  const { api, pdp } = scampi;
  for (const ep of ['L7', 'L9']) await scampi.registered(ep);
  t.equal(await statusFor(scampi, SAM, '/api/rest/L7'), 200);
  t.hasStrict(pdp.calls[0], {
    method: 'POST',
    url: '/api/v1/pdp/batch/',
    headers: { ...SAM, 'content-type': 'application/json' },
    body: { actions: [{ entityId: 'L7', entityType: 'device', field: 'data', method: 'read' }] },
  });
  t.equal(await statusFor(scampi, SAM, '/api/rest/L9'), 403);
  t.equal((await api.put('/api/hist/L7', { cn: 'Lamp' }, SAM)).status, 403);
  t.strictSame(
    (await api.get('/api/hist', undefined, SAM)).body.map(({ name }) => name),
    ['L7'],
  );
  t.hasStrict((await api.get('/api/me', undefined, SAM)).body, { name: null, externalId: USER.id });

  const names = Array.from({ length: 1200 }, (_, index) => `lamp-${index}`);
  scampi.server.http.route({
    method: 'GET',
    path: '/many',
    options: { plugins: { enforcer: LIST_ACTION } },
    handler: (request) => readable(request, [...names, ...names], (name) => name),
  });
  pdp.calls.length = 0;
  const allowed = names.filter((name) => !name.endsWith('9'));
  t.strictSame((await api.get('/many', undefined, SAM)).body, [...allowed, ...allowed]);
  t.strictSame(
    pdp.calls.map(({ body }) => body.actions.length),
    [1, 500, 500, 200],
  );

  pdp.respond = (call, response) =>
    (call.body.actions[0].entityType === 'device' ? answering(500, '') : byPolicy)(call, response);
  for (const list of ['/api/rest', '/api/hist']) t.equal(await statusFor(scampi, SAM, list), 503);
});

t.test('does nothing where either service fails, and locks no account out', async (t) => {
  const scampi = await start(t, { withPdp: true });
  const { api, userinfo, pdp } = scampi;
  await scampi.registered('L7');
  const rename = async () => (await api.put('/api/hist/L7', { cn: 'Lamp' }, SAM)).status;
  const failures = (good) => [
    [401, answering(401, good)],
    [403, answering(403, good)],
    [503, answering(500, good)],
    [503, answering(201, good)],
    [503, answering(302, good, { location: '/elsewhere' })],
    ...['', 'null', 'true', '<html>', {}].map((body) => [503, answering(200, body)]),
    [503, answering(200, { ...good, padding: 'x'.repeat(70_000) })],
    [503, (_call, response) => response.destroy()],
  ];
  for (const [status, respond] of [...failures(USER), [503, answering(200, { id: '' })]]) {
    userinfo.respond = respond;
    t.equal(await rename(), status);
  }
  t.strictSame(pdp.calls, []);
  userinfo.respond = answering(200, USER);
  const shapes = [true, [], ['true'], [1], [true, true]].map((result) => [
    503,
    answering(200, { result }),
  ]);
  for (const [status, respond] of [...failures({ result: [true] }), ...shapes]) {
    pdp.respond = respond;
    t.equal(await rename(), status);
  }

  const before = userinfo.calls.length + pdp.calls.length;
  const { token } = (await api.post('/api/accounts/admin/tokens')).body;
  t.notMatch((await api.get('/api/hist', undefined, bearer(token))).body, [{ cn: 'Lamp' }]);
  t.equal(await statusFor(scampi, bearer('scampi_wrong')), 401);
  t.equal(userinfo.calls.length + pdp.calls.length, before, "neither sees an account's token");
  t.hasStrict((await api.get(`/api/audit?account=${USER.id}`)).body[0], {
    status: 503,
    action: { entityId: 'L7' },
  });

  pdp.respond = answering(200, { result: [true] });
  t.equal(await rename(), 200);
});

t.test('waits for as long as the settings say', async (t) => {
  const scampi = await start(t, { withPdp: true, env: { SCAMPI_PDP_TIMEOUT_MS: '15000' } });
  const { pdp, clock } = scampi;
  for (const [ms, status] of [
    [14_999, 200],
    [15_000, 503],
  ]) {
    let answer;
    pdp.respond = (call, response) => (answer = () => byPolicy(call, response));
    const waiting = statusFor(scampi, SAM);
    await pdp.next();
    await clock.advance({ ms });
    answer();
    t.equal(await waiting, status);
  }
});

t.test('is a 503 where nothing listens, and does not start with a denied address', async (t) => {
  const env = { SCAMPI_USERINFO_URL: `http://127.0.0.1:${await freeTcpPort()}/` };
  t.equal(await statusFor(await startScampi(t, env), SAM), 503);
  await t.rejects(startScampi(t, { ...env, SCAMPI_OUTBOUND_DENY: '127.0.0.0/8' }), {
    name: 'StartupError',
    message: /^SCAMPI_USERINFO_URL cannot be called/,
  });
});
