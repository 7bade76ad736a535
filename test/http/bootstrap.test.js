import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { configurationOf } from '#dist/server/http/bootstrap/configuration.js';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { startScampi } from '../helpers/scampi.js';

t.test('keeps configurations across a restart, in the shape that they are given in', async (t) => {
  const scampi = await startScampi(t);
  const { api } = scampi;
  const saved = await api.put('/api/bootstrap/urn%3Aa%2Fb', {
    server: 'lwm2m.example',
    lifetime: '60',
  });
  t.has(saved.body, { endpoint: 'urn:a/b', server: 'coap://lwm2m.example:5683', lifetime: 60 });
  await api.put('/api/bootstrap/HOP*');
  await scampi.restart();

  const list = await api.get('/api/bootstrap');
  t.strictSame(
    list.body.map(({ server }) => server),
    [scampi.coapUrl, saved.body.server],
  );
  const page = await api.get('/api/bootstrap?limit=1&page=2');
  t.strictSame([page.body, page.headers.get('x-total-count')], [[saved.body], '2']);
  t.strictSame((await api.put('/api/bootstrap/urn%3Aa%2Fb', saved.body)).body, saved.body);

  t.equal((await api.delete('/api/bootstrap/HOP*')).status, 200);
  t.equal((await api.get('/api/bootstrap/HOP*')).status, 404);
  t.equal((await api.get('/api/bootstrap/HOP1/status')).status, 404);
});

t.test('a name beats a pattern, and a narrow pattern a wide one', async (t) => {
  const { api } = await startScampi(t);
  for (const name of ['*', 'HOP*', 'HOP0?', 'HOP0*', 'HOP01']) {
    await api.put(`/api/bootstrap/${encodeURIComponent(name)}`);
  }
  const expected = { HOP01: 'HOP01', HOP02: 'HOP0?', HOP022: 'HOP0*', HOP1: 'HOP*', hop1: '*' };
  for (const [endpoint, name] of Object.entries(expected)) {
    t.equal((await api.get(`/api/bootstrap/${endpoint}/status`)).body.configuration, name);
  }
});

t.test('a wrong configuration is a 400 that names the field', async (t) => {
  const { api } = await startScampi(t);
  for (const [body, message] of [
    [{ server: 'http://a.example' }, /"server" must be coap/],
    [{ shortId: 0 }, /"shortId"/],
    [{ lifetime: 1, servers: [{}] }, /"lifetime" belongs in an item of "servers"/],
    [{ servers: [{ shortId: 2 }, {}] }, /same "shortId"/],
    [{ servers: [{ server: 'coaps://a' }, {}] }, /Only one of the servers/],
    [{ server: 'coap://a', key: 'new' }, /"key" has no effect/],
    [{ keyInClear: true }, /"keyInClear" has no effect/],
    [{ read: ['/0'] }, /"read\[0\]" must be \/1/],
    [{ delete: '/3/0/1' }, /"delete" must be/],
    [{ write: { '/0/0/0': 'coap://a' } }, /Security object/],
    [{ write: { '/1/0/1': 'soon' } }, /\/1\/0\/1 \(INTEGER\)/],
    [{ format: 'text' }, /"format" is text/],
    [{ endpoint: 'other' }, /"endpoint"/],
    [{ uri: 'coap://a' }, /"uri" is not allowed/],
  ]) {
    t.match(await api.put('/api/bootstrap/spot-1', body), { status: 400, body: { message } });
  }
  t.strictSame((await api.get('/api/bootstrap')).body, []);
  t.throws(() => configurationOf({}, undefined, {}), /"server" is required/);
});

t.test('a key in a configuration is neither shown nor stored in clear', async (t) => {
  const { api, dataDir } = await startScampi(t);
  const key = 'c0ffee00c0ffee00c0ffee00';
  const { body } = await api.put('/api/bootstrap/spot-1', {
    write: { '/12/1/17': key, '/12/1/5': 'net' },
  });
  t.strictSame(body.write, { '/12/1/5': 'net', '/12/1/17': null });
  for (const file of readdirSync(dataDir).filter((name) => /\.db(-wal)?$/.test(name))) {
    t.notOk(readFileSync(join(dataDir, file)).includes(key), file);
  }
});

for (const options of [
  { version: '1.0' },
  { version: '1.1' },
  { version: '1.2', bootstrapPack: true },
]) {
  t.test(`a simulated device of ${options.version} bootstraps and registers (int-0)`, async (t) => {
    const { api, coapUrl, clock } = await startScampi(t);
    await api.put('/api/bootstrap/HOP*', { server: `${coapUrl}/smartspot`, lifetime: 77 });
    const endpoint = 'HOP001122334455';
    const device = new SimulatedDevice({
      endpoint,
      serverUrl: coapUrl,
      bootstrap: true,
      clock,
      ...options,
    });
    await device.start();
    t.has((await api.get(`/api/rest/${endpoint}`)).body, { lifetime: 77, prefix: '/smartspot' });
    await device.stop();
  });
}
