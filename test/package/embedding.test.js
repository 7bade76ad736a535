import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as exported from 'scampi';
import t from 'tap';
import { ROOT } from '../docs/pages.js';
import { AS_ADMIN, basic } from '../helpers/api.js';
import { tempFolder } from '../helpers/basics.js';
import { TestDevice } from '../helpers/device.js';
import { makeCertificate } from '../helpers/dtls.js';
import { testEnv } from '../helpers/scampi.js';
import { CONSUMER_OUTPUT, run, runConsumer } from './consumer.js';

const { startScampi } = exported;

async function embed(t, settings, log = () => {}) {
  const scampi = await startScampi({ settings: testEnv(settings), log });
  t.teardown(scampi.stop);
  return scampi;
}

function linkedProject() {
  const project = tempFolder();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules/scampi'));
  return project;
}

t.test("the manual's program type-checks, runs and ends by itself", async (t) => {
  t.match(await runConsumer(linkedProject()), CONSUMER_OUTPUT);
});

t.test('exports what is promised, and no type of another module', async (t) => {
  t.strictSame(Object.keys(exported), ['startScampi']);
  t.strictSame(Object.keys(await embed(t)).sort(), [
    'adminPassword',
    'coapUrl',
    'coapsUrl',
    'fetch',
    'httpUrl',
    'stop',
  ]);
  const declarations = readFileSync(join(ROOT, 'dist/server/index.d.ts'), 'utf8');
  t.notMatch(declarations, /\bimport\b|\bfrom ['"]|<reference/);
});

t.test('leaves the process as it is, and reads no settings from it', async (t) => {
  const cwd = linkedProject();
  writeFileSync(join(cwd, '.env'), 'SCAMPI_NOSEC=wrong');
  const program = `
    import { cachedDataVersionTag as tagOfFlags } from 'node:v8';
    const state = () => [tagOfFlags(), process.eventNames().map((name) => [String(name), process.listenerCount(name)])];
    const before = state();
    const { startScampi } = await import('scampi');
    const scampi = await startScampi({ settings: ${JSON.stringify(testEnv())} });
    const during = state();
    await scampi.stop();
    console.log(JSON.stringify({ before, during }));`;
  const env = { SCAMPI_TIME_ZONE: 'wrong' };
  const output = await run(process.execPath, ['--input-type=module', '-e', program], { cwd, env });
  const { before, during } = JSON.parse(output);
  t.strictSame(during, before);
});

t.test('two servers in one process each serve their own devices', async (t) => {
  const [one, other] = [await embed(t), await embed(t)];
  await (await TestDevice.open(t, one)).register('spot-1');
  const list = async (call) => (await call('/api/rest', { headers: AS_ADMIN })).json();
  t.match(await list(one.fetch), [{ endpoint: 'spot-1' }]);
  t.match(await list((path, init) => fetch(one.httpUrl + path, init)), [{ endpoint: 'spot-1' }]);
  t.strictSame(await list(other.fetch), []);
});

t.test('gives the password that it makes once, and a call needs it', async (t) => {
  const settings = { SCAMPI_DATA_DIR: tempFolder(), SCAMPI_ADMIN_PASSWORD: undefined };
  const first = await embed(t, settings);
  await first.stop();
  await t.rejects(first.fetch('/health'), /Scampi has stopped/);

  const second = await embed(t, settings);
  t.equal(second.adminPassword, undefined);
  t.equal((await second.fetch('/api/me')).status, 401);
  const headers = { authorization: basic('admin', first.adminPassword) };
  t.match(await (await second.fetch('/api/me', { headers })).json(), { name: 'admin' });
});

t.test('takes calls in-process under HTTPS', async (t) => {
  const { certPem, keyPem } = makeCertificate();
  const file = join(tempFolder(), 'both.pem');
  writeFileSync(file, certPem + keyPem);
  const scampi = await embed(t, { SCAMPI_HTTPS_CERT_FILE: file, SCAMPI_HTTPS_KEY_FILE: file });
  t.match(scampi.httpUrl, /^https:/);
  t.strictSame(await (await scampi.fetch('/health')).json(), { status: 'ok' });
});

t.test('logs from the set level on, and outlives a log that throws', async (t) => {
  for (const [level, expected] of Object.entries({ debug: true, warn: false })) {
    const entries = [];
    const scampi = await embed(t, { SCAMPI_LOG_LEVEL: level }, (entry) => {
      entries.push(entry);
      throw new Error('The log is full');
    });
    t.equal((await scampi.fetch('/api/rest', { headers: AS_ADMIN })).status, 200);
    await scampi.stop();
    const isOfCall = (entry) => entry.level === 'debug' && entry.details.path === '/api/rest';
    t.equal(entries.some(isOfCall), expected, level);
  }
});

t.test('refuses a wrong option by name, and then holds nothing', async (t) => {
  const refuses = (options, message) =>
    t.rejects(startScampi(options), { name: 'StartupError', message });
  await refuses({ dataDir: 'x' }, /^dataDir is no option/);
  await refuses({ settings: testEnv({ SCAMPI_LOG_FORMAT: 'text' }) }, /^SCAMPI_LOG_FORMAT/);
  await refuses({ log: console }, /^log must be a function/);
  await refuses({ settings: { httpPort: 0 } }, /^httpPort is not .* nearest is SCAMPI_HTTP_PORT/);
  await refuses({ settings: { SCAMPI_HTTP_PORT: 1.5 } }, /^SCAMPI_HTTP_PORT must be a port/);
  await refuses({ settings: { SCAMPI_DATA_DIR: null } }, /^SCAMPI_DATA_DIR must be given as/);

  const SCAMPI_DATA_DIR = tempFolder();
  const SCAMPI_HTTP_PORT = new URL((await embed(t)).httpUrl).port;
  await refuses({ settings: testEnv({ SCAMPI_DATA_DIR, SCAMPI_HTTP_PORT }) }, /SCAMPI_HTTP_PORT/);
  await t.resolves(embed(t, { SCAMPI_DATA_DIR }));
});
