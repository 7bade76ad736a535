import { spawnSync } from 'node:child_process';
import { createPrivateKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import t from 'tap';
import { WebSocket } from 'ws';
import { AS_ADMIN } from '../helpers/api.js';
import { tempFolder } from '../helpers/basics.js';
import { startScampi } from '../helpers/scampi.js';

const folder = tempFolder();
const SELF_SIGNED =
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=scampi -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem';
const skip =
  spawnSync('openssl', SELF_SIGNED.split(' '), { cwd: folder }).error && 'openssl is missing';
const [cert, key] = skip
  ? []
  : ['cert.pem', 'key.pem'].map((name) => readFileSync(join(folder, name), 'utf8'));

/** A content of `undefined` is a file that does not exist. */
function startWith(t, certText, keyText, env) {
  const [certFile, keyFile] = [certText, keyText].map((content) => {
    const file = join(tempFolder(), 'file.pem');
    if (content !== undefined) writeFileSync(file, content);
    return file;
  });
  return startScampi(t, {
    SCAMPI_HTTPS_CERT_FILE: certFile,
    SCAMPI_HTTPS_KEY_FILE: keyFile,
    ...env,
  });
}

t.test('serves HTTPS alone, from files as people save them', { skip }, async (t) => {
  const onWindows = (text, encoding) =>
    Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, encoding);
  for (const contents of [
    [cert, key],
    [key + cert, (cert + key).replaceAll('\n', '\r')],
    [onWindows(cert, 'utf8'), onWindows(key, 'utf16le')],
  ]) {
    const { httpUrl } = await startWith(t, ...contents);
    t.match(httpUrl, /^https:\/\/127\.0\.0\.1:\d+$/);
    const [response] = await once(
      get(`${httpUrl}/api/me`, { ca: cert, headers: AS_ADMIN, agent: false }),
      'response',
    );
    t.hasStrict(await json(response), { name: 'admin' });
    await t.rejects(fetch(`${httpUrl.replace('https', 'http')}/health`));
  }
});

t.test("serves a face's WebSocket over TLS too", { skip }, async (t) => {
  const scampi = await startWith(t, cert, key, { SCAMPI_FACES: 'agile' });
  await scampi.registered('spot', { links: '</3/0>' });
  const url = `${scampi.httpUrl}/agile-core/ws/device/lwm2mspot/3_0_9/subscribe`;
  const socket = new WebSocket(url, { ca: cert, headers: AS_ADMIN });
  await once(socket, 'open');
  socket.close(1000);
  t.equal((await once(socket, 'close'))[0], 1000);
});

t.test('does not start with wrong files, and says which in one line', { skip }, async (t) => {
  const pkcs8 = { type: 'pkcs8', format: 'pem' };
  const otherKey = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export(pkcs8);
  const locked = (type) =>
    createPrivateKey(key).export({ ...pkcs8, type, cipher: 'aes-256-cbc', passphrase: 'a phrase' });
  for (const [contents, message] of [
    [[undefined, key], /^SCAMPI_HTTPS_CERT_FILE names .* cannot be read \(ENOENT\)$/],
    [[key, cert], /^SCAMPI_HTTPS_CERT_FILE names .* no certificate in PEM.*$/],
    [
      [new X509Certificate(cert).raw, key],
      /^SCAMPI_HTTPS_CERT_FILE names .* no certificate in PEM.*$/,
    ],
    [[cert, ''], /^SCAMPI_HTTPS_KEY_FILE names .* no private key in PEM.*$/],
    [[cert, locked('pkcs8')], /^SCAMPI_HTTPS_KEY_FILE names .* has a passphrase.*$/],
    [[cert, locked('sec1')], /^SCAMPI_HTTPS_KEY_FILE names .* has a passphrase.*$/],
    [[cert, otherKey], /^SCAMPI_HTTPS_KEY_FILE is not the key of the first certificate.*$/],
    [[cert + cert.replace(/\n.{8}/, '\n'), key], /cannot be used for TLS.*$/],
  ]) {
    await t.rejects(startWith(t, ...contents), { name: 'StartupError', message });
  }
});
