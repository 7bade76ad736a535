import t from 'tap';
import { basic } from '../../helpers/api.js';
import { faceApi } from '../../helpers/fiware.js';
import { apiAt } from '../../helpers/scampi.js';
import { outcome, startBroker } from './v2.js';

const { scampi, tenant } = await startBroker(t, { SCAMPI_ORION_PORT: '0' });
const JSON_TYPE = { 'content-type': 'application/json' };
const ownUrl = () => `http://127.0.0.1:${scampi.server.facePorts.SCAMPI_ORION_PORT}`;

t.test('answers at the root of its own port, and serves nothing else there', async (t) => {
  const own = apiAt(ownUrl);
  const made = await own.post('/v2/entities/', { id: 'E' }, JSON_TYPE);
  t.equal(made.headers.get('location'), '/v2/entities/E?type=Thing');
  t.equal((await scampi.api.get('/orion/v2/entities/E')).status, 200);
  t.equal((await own.get('/v2')).body.types_url, '/v2/types');
  t.equal((await scampi.api.get('/orion/v2')).body.types_url, '/orion/v2/types');
  t.match((await own.get('/version')).body, { orion: { version: /^\d+\.\d+\.\d+$/ } });
  for (const path of ['/health', '/api/rest', '/orion/v2/entities']) {
    t.equal(outcome(await own.get(path)), `404 NotFound: There is no route GET ${path}`);
  }
});

t.test('needs credentials on both ports', async (t) => {
  for (const root of [ownUrl(), `${scampi.httpUrl}/orion`]) {
    for (const path of ['/version', '/v2/entities']) {
      const response = await fetch(root + path);
      t.strictSame([response.status, (await response.json()).error], [401, 'Unauthorized']);
    }
  }
});

t.test('lets a viewer query its own tenant, also by POST, and no more', async (t) => {
  const password = 'a password for a viewer';
  const account = { name: 'viewer', password, role: 'viewer', services: ['city'] };
  await scampi.api.post('/api/accounts', account);
  const as = { authorization: basic('viewer', password) };
  const [city, farm] = ['City', 'farm'].map((name) => faceApi(scampi, '/orion/v2', name));
  t.equal((await city.post('/op/query', {}, as)).status, 200);
  t.match(outcome(await city.post('/entities', { id: 'E' }, as)), /^403 Forbidden/);
  t.match(outcome(await farm.get('/entities', undefined, as)), /^403 Forbidden/);
});

t.test('keeps tenants and service paths apart', async (t) => {
  const [api, other] = [await tenant(), await tenant()];
  const at = (path) => ({ 'fiware-servicepath': path });
  for (const [id, path] of Object.entries({ a: '/a', b: '/a/b', c: '/c' })) {
    await api.post('/entities', { id }, at(path));
  }
  t.strictSame(await api.ids(), ['a', 'b', 'c']);
  t.strictSame(await api.ids('', at('/a/#')), ['a', 'b']);
  t.strictSame(await api.ids('', at('/c, /a')), ['a', 'c']);
  t.equal((await api.delete('/entities/a')).status, 404);
  t.strictSame([await other.ids(), await other.read('/types')], [[], []]);
  t.equal((await other.delete('/entities/a', undefined, at('/a'))).status, 404);
});

t.test('echoes the correlator, or makes one', async (t) => {
  const api = await tenant();
  const correlatorOf = async (...call) => (await api.get(...call)).headers.get('fiware-correlator');
  t.equal(await correlatorOf('/entities/none', undefined, { 'fiware-correlator': 'c1' }), 'c1');
  t.match(await correlatorOf('/entities'), /^[\da-f-]{36}$/);
});

t.test('labels JSON with no charset, as Orion does', async (t) => {
  const api = await tenant({ id: 'E' });
  for (const path of ['/entities', '/entities/E', '/entities/none']) {
    t.equal((await api.get(path)).headers.get('content-type'), 'application/json');
  }
});

t.test('has its entities after a restart, and lets them expire', async (t) => {
  const api = await tenant({ id: 'z', n: [1] }, { id: 'gone' }, { id: 'a', n: 'x' });
  await api.delete('/entities/gone');
  await api.put('/entities/z/attrs/n', { value: 2, metadata: { unit: { value: 'C' } } });
  const value = new Date(scampi.clock.now() + 60_000).toISOString();
  await api.post('/entities', { id: 'brief', dateExpires: { type: 'DateTime', value } });
  const WHOLE = '/entities?attrs=*,dateCreated,dateExpires&metadata=*,dateModified';
  const before = await api.read(WHOLE);

  await scampi.restart({}, () => scampi.clock.advance({ seconds: 30 }));
  t.strictSame(await api.read(WHOLE), before);
  await scampi.clock.advance({ seconds: 30 });
  t.strictSame(await api.ids(), ['z', 'a']);
});
