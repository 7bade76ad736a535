import t from 'tap';
import { AS_ADMIN, basic } from '../helpers/api.js';
import { startReceiver } from '../helpers/receiver.js';
import { startProxy } from './proxy-setup.js';

const password = 'twelve characters';
const JSON_TYPE = { 'content-type': 'application/json' };

t.test("judges a call by the account's role and endpoints", async (t) => {
  const { scampi, service, send } = await startProxy(t);
  for (const [role, statuses] of [
    ['viewer', [200, 403, 200, 403, 403, 403, 403, 403]],
    ['operator', [200, 403, 200, 403, 200, 200, 200, 403]],
  ]) {
    await scampi.api.post('/api/accounts', { name: role, password, role, endpoints: ['L?'] });
    const headers = { authorization: basic(role, password), ...JSON_TYPE };
    const got = [];
    for (const [method, path, id] of [
      ['GET', '/lamp/%4C7'],
      ['GET', '/lamp/L7/../M7'],
      ['GET', '/usage?lamp=L7'],
      ['GET', '/usage?lamp=M7'],
      ['GET', '/lamp/L7/toggle'],
      ['POST', '/lamp/L7/run/on'],
      ['POST', '/schedule', 'L7'],
      ['POST', '/schedule', 'M7'],
    ]) {
      const body = id && JSON.stringify({ lamp: { id } });
      got.push((await send(method, `/lamps${path}`, headers, body)).status);
    }
    t.strictSame(got, statuses, role);
    t.strictSame(
      service.calls.splice(0).map((call) => call.headers['x-forwarded-user']),
      statuses.filter((status) => status === 200).map(() => role),
    );
  }
});

t.test('names the account in place of its token, in either header', async (t) => {
  const { scampi, service, send } = await startProxy(t);
  const { token } = (await scampi.api.post('/api/accounts/admin/tokens', { label: 'lamps' })).body;
  for (const headers of [{ authorization: `Bearer ${token}` }, { 'x-auth-token': token }]) {
    t.equal((await send('GET', '/lamps/lamp/L7', headers)).status, 200);
    const call = service.calls.pop();
    t.equal(call.headers['x-forwarded-user'], 'admin');
    t.notOk(call.rawHeaders.join().includes(token));
  }
  await send('GET', '/lamps/lamp/L7', { ...AS_ADMIN, 'x-auth-token': "the service's own" });
  t.equal(service.calls.pop().headers['x-auth-token'], "the service's own");
});

t.test('puts the action to an outside decision point, and passes its bearer on', async (t) => {
  const outside = await startReceiver(t);
  let result = [true];
  outside.respond = ({ url }, response) =>
    response
      .writeHead(200, JSON_TYPE)
      .end(JSON.stringify(url === '/pdp' ? { result } : { id: 'sam!@!agile-local' }));
  const { service, send } = await startProxy(t, {
    SCAMPI_USERINFO_URL: `${outside.url}/userinfo`,
    SCAMPI_PDP_URL: `${outside.url}/pdp`,
  });
  const headers = { authorization: 'Bearer outside', 'x-forwarded-user': 'admin' };
  const run = async () => (await send('POST', '/lamps/lamp/L7/run/on', headers)).status;

  t.equal(await run(), 200);
  t.strictSame(outside.calls.at(-1).body.actions, [
    { entityId: 'L7', entityType: 'device', field: 'actions.execute.on', method: 'write' },
  ]);
  t.equal(service.calls[0].headers.authorization, 'Bearer outside');
  t.notOk(service.calls[0].headers['x-forwarded-user']);

  result = [false];
  t.equal(await run(), 403);
  result = 'broken';
  t.equal(await run(), 503);
  t.equal(service.calls.length, 1);
});
