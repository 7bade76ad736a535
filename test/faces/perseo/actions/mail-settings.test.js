import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { loadSettings } from '#dist/server/cli/settings.js';
import { eventually, freeTcpPort, tempFolder } from '../../../helpers/basics.js';
import { runCommand } from '../../../helpers/command.js';
import { makeCertificate } from '../../../helpers/dtls.js';
import { redisMissing, startRedis } from '../../../helpers/redis.js';
import { startSmtp } from '../../../helpers/smtp.js';
import { email, startRules } from './helpers.js';

t.test('keeps a mail until it is set up, allowed and the server is there', async (t) => {
  const late = await startRules(t);
  t.match((await late.add('late', email())).warning, 'SCAMPI_SMTP_HOST');
  await late.fire('late', { CO: 7 });
  await late.failed(/SCAMPI_SMTP_HOST/);

  const port = await freeTcpPort();
  await late.scampi.restart({ PERSEO_SMTP_HOST: '127.0.0.1', PERSEO_SMTP_PORT: `${port}` });
  await late.failed(/ECONNREFUSED/);

  const server = await startSmtp(t, { port });
  const deny = '127.0.0.0/8,::1';
  await late.scampi.restart({ PERSEO_SMTP_HOST: 'localhost', SCAMPI_OUTBOUND_DENY: deny });
  await late.failed(/denied by SCAMPI_OUTBOUND_DENY/);
  const denied = await late.save('denied', email({ smtp: { host: server.host, port } }));
  t.match(denied, { status: 400, body: { error: /SCAMPI_OUTBOUND_DENY/ } });
  t.strictSame(server.messages, []);

  await late.scampi.restart({ SCAMPI_OUTBOUND_DENY: '' });
  t.equal((await server.next()).text, 'CO is 7');
});

t.test('sends from a worker that has no mail settings', { skip: redisMissing }, async (t) => {
  const redis = await startRedis(t);
  const shared = { SCAMPI_REDIS_URL: redis.url, SCAMPI_SECRET_KEY: 'ab'.repeat(32) };
  // Only the worker trusts this certificate, so what arrives has come from there.
  const { certPem: cert, keyPem: key } = makeCertificate({ commonName: 'localhost' });
  const caFile = join(tempFolder(), 'ca.pem');
  writeFileSync(caFile, cert);
  const worker = runCommand(t, ['worker'], { ...shared, NODE_EXTRA_CA_CERTS: caFile });
  const login = { user: 'scampi', pass: 'for-workers', allowInsecureAuth: false };
  const server = await startSmtp(t, { ...login, cert, key, disabledCommands: [] });
  const queued = await startRules(t, { ...server.env, ...shared, SCAMPI_SMTP_HOST: 'localhost' });
  await worker.printed(/worker is ready/);
  await queued.add('queued', email());
  await queued.fire('queued', { CO: 4 });
  await eventually(async () => {
    await queued.scampi.api.post('/api/deliveries/retry');
    return server.messages.length > 0;
  });
  t.match(await server.next(), { user: 'scampi', text: 'CO is 4' });
});

t.test("takes Perseo's names for the settings, and passes over other variables", async (t) => {
  const load = (env) => loadSettings({ SCAMPI_FACES: 'perseo', ...env }, tempFolder());
  const settings = load({
    PERSEO_PORT: 'tcp://10.0.0.1:9090',
    PERSEO_SMTP_PORT: 'tcp://10.0.0.2:25',
    PERSEO_SMTP_SERVICE_HOST: '10.0.0.2',
    SCAMPI_SMTP_HOST: 'ours.example',
    PERSEO_SMTP_HOST: 'theirs.example',
    PERSEO_SMTP_AUTH_USER: 'ana',
    PERSEO_SMTP_AUTH_PATH: 'pw',
  });
  const { smtpHost, smtpPort, smtpAuthPass, warnings } = settings;
  t.strictSame([smtpHost, smtpPort, smtpAuthPass, warnings], ['ours.example', undefined, 'pw', []]);
  t.throws(() => load({ PERSEO_SMPP_PORT: 'x' }), /PERSEO_SMPP_PORT must be a port/);
  t.notOk(load({ SCAMPI_FACES: 'orion', PERSEO_SMTP_HOST: 'theirs.example' }).smtpHost);
  t.throws(() => load({ SCAMPI_FACES: 'orion', SCAMPI_SMTP_HOST: 'a' }), /needs perseo/);
  const outside = { SCAMPI_FACES: 'all', SCAMPI_ORION_URL: 'http://orion.example' };
  t.throws(() => load(outside), /needs SCAMPI_IOTA_PROVIDER_URL/);
});
