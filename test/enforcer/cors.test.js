import t from 'tap';
import { AS_ADMIN } from '../helpers/api.js';
import { startProxy } from './proxy-setup.js';

const APP = 'https://app.example';
const OTHER = 'https://other.example';
const ALLOWED = 'access-control-allow-origin';
const CREDENTIALS = 'access-control-allow-credentials';
const CROSS_SITE = { 'sec-fetch-site': 'cross-site' };
/** Writes whose status, where they get through, is not 403. */
const WRITES = [
  ['DELETE', '/api/rest/spot/3/0/9/observe'],
  ['POST', '/api/rest/spot/3/0/4'],
  ['GET', '/api/rest/spot/3/0/9?proto=http&cburl=127.0.0.1/done'],
  ['PUT', '/lamps/lamp/L7'],
  ['GET', '/lamps/lamp/L7/toggle'],
];

const corsOf = ({ headers }) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith('access-control')));

const preflight = (origin) => ({
  origin,
  'access-control-request-method': 'PUT',
  'access-control-request-headers': 'authorization, fiware-service',
});

async function statusesOfWrites({ send }, headers) {
  const statuses = [];
  for (const call of WRITES)
    statuses.push((await send(...call, { ...AS_ADMIN, ...headers })).status);
  return statuses;
}
const REFUSED = WRITES.map(() => 403);
const LET_THROUGH = [404, 404, 404, 200, 200];

t.test('answers preflights itself, with no credentials', async (t) => {
  const { service, send } = await startProxy(t, { SCAMPI_CORS_ORIGINS: APP });
  for (const path of ['/api/rest/spot/1/0/1', '/lamps/lamp/L7', '/site']) {
    const answer = await send('OPTIONS', path, preflight(APP));
    t.equal(answer.status, 204);
    t.strictSame(corsOf(answer), {
      [ALLOWED]: APP,
      [CREDENTIALS]: 'true',
      'access-control-allow-methods': 'PUT',
      'access-control-allow-headers': 'authorization, fiware-service',
      'access-control-max-age': '600',
    });
    const refused = await send('OPTIONS', path, preflight(OTHER));
    t.strictSame([refused.status, corsOf(refused)], [403, {}]);
  }
  t.strictSame(service.calls, []);
});

t.test('lets an allowed page read answers and errors, and no other page', async (t) => {
  const { send } = await startProxy(t, { SCAMPI_CORS_ORIGINS: APP });
  for (const [path, status, credentials = AS_ADMIN] of [
    ['/api/rest', 200],
    ['/api/objects', 200],
    ['/api/rest', 401, {}],
    ['/api/rest/nobody', 404],
    ['/nothing', 404],
    ['/api/rest/%zz', 400],
    ['/lamps/lamp/L7', 200],
    ['/lamps/lamp/L7', 401, {}],
    ['/lamps/unlisted', 403],
  ]) {
    const answer = await send('GET', path, { ...credentials, origin: APP });
    t.has(answer, { status, headers: { [ALLOWED]: APP, [CREDENTIALS]: 'true' } }, path);
    t.match(answer.headers.vary, /origin/i);
    const other = await send('GET', path, { ...credentials, origin: OTHER });
    t.strictSame([other.status, corsOf(other)], [status, {}]);
    t.match(other.headers.vary, /origin/i);
  }
  const { headers } = await send('GET', '/api/rest', { ...AS_ADMIN, origin: APP });
  t.match(headers['access-control-expose-headers'], /Location.*Retry-After.*X-Total-Count/);
});

t.test("replaces a service's CORS headers, and exposes its others", async (t) => {
  const { service, send } = await startProxy(t, { SCAMPI_CORS_ORIGINS: '*' });
  service.respond = (response) => {
    response.sendDate = false;
    response.writeHead(204, { [ALLOWED]: APP, [CREDENTIALS]: 'true', Vary: 'Accept', 'X-Page': 2 });
    response.end();
  };
  const answer = await send('GET', '/site', { origin: OTHER });
  t.strictSame(corsOf(answer), { [ALLOWED]: '*', 'access-control-expose-headers': 'Vary, X-Page' });
  t.equal(answer.headers.vary, 'Origin, Accept');
  t.strictSame(corsOf(await send('GET', '/site')), {});
});

t.test('refuses a write from a page that is not allowed', async (t) => {
  const proxy = await startProxy(t, { SCAMPI_CORS_ORIGINS: APP });
  const own = proxy.scampi.httpUrl;
  for (const origin of [OTHER, 'null', `${APP}.other.example`, own.replace(/\d+$/, '1')]) {
    t.strictSame(await statusesOfWrites(proxy, { origin }), REFUSED, origin);
  }
  t.strictSame(proxy.service.calls, []);
  for (const headers of [
    {},
    { origin: own },
    { origin: own.replace('http', 'https') },
    { origin: APP, ...CROSS_SITE },
    { origin: 'https://front.example', 'sec-fetch-site': 'same-origin' },
    { 'sec-fetch-site': 'none' },
  ]) {
    t.strictSame(await statusesOfWrites(proxy, headers), LET_THROUGH, JSON.stringify(headers));
  }
  t.equal((await proxy.send('POST', '/site', { origin: OTHER })).status, 200, 'whitelisted');
});

t.test("lets no other site's link or image reach a device or cause a callback", async (t) => {
  const proxy = await startProxy(t);
  await proxy.scampi.registered('spot');
  for (const site of ['cross-site', 'same-site']) {
    const headers = { 'sec-fetch-site': site };
    t.strictSame(await statusesOfWrites(proxy, headers), REFUSED);
    t.match(await proxy.send('GET', '/api/rest/spot/3/0/9', { ...AS_ADMIN, ...headers }), {
      status: 403,
      message: /SCAMPI_CORS_ORIGINS/,
    });
  }
  t.strictSame((await proxy.scampi.api.get('/api/rest/spot/requests')).body, []);
  t.strictSame(proxy.service.calls, []);
  t.equal((await proxy.send('GET', '/health', CROSS_SITE)).status, 200);
});

t.test('does not let * use the password that a browser remembers', async (t) => {
  const proxy = await startProxy(t, { SCAMPI_CORS_ORIGINS: `*,${APP}` });
  const page = { origin: OTHER, ...CROSS_SITE };
  t.notOk((await proxy.send('OPTIONS', '/api/rest', preflight(OTHER))).headers[CREDENTIALS]);
  t.ok((await proxy.send('OPTIONS', '/api/rest', preflight(APP))).headers[CREDENTIALS]);
  t.equal((await proxy.send('GET', '/api/rest', { ...AS_ADMIN, ...page })).status, 200);

  t.strictSame(await statusesOfWrites(proxy, CROSS_SITE), REFUSED, 'an image');
  t.strictSame(
    await statusesOfWrites(proxy, { ...page, 'content-type': 'text/plain' }),
    [404, 403, 403, 200, 403],
    'only what has passed a preflight',
  );
  const json = { ...page, 'content-type': 'application/json' };
  t.strictSame(await statusesOfWrites(proxy, json), LET_THROUGH);
});
