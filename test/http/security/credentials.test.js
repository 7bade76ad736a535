import { createHash, generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { issueCertificate } from '#dist/server/coap/dtls/certificate.js';
import { startScampi } from '../../helpers/scampi.js';

const KEY = '8f1c2b3a4d5e6f708192a3b4c5d6e7f8';
const PSK = { mode: 'psk', identity: 'id-1', key: KEY };

t.test('a key is neither shown again nor stored in clear, and outlasts a restart', async (t) => {
  const scampi = await startScampi(t);
  const { api } = scampi;
  const put = await api.put('/api/security/spot-1', PSK);
  t.has(put.body, { endpoint: 'spot-1', use: 'registration', mode: 'psk', identity: 'id-1' });
  await scampi.restart();
  const answers = [put, await api.get('/api/security/spot-1'), await api.get('/api/security')];
  t.strictSame(answers[2].body, [put.body]);
  for (const { body } of answers) t.notMatch(JSON.stringify(body), KEY);
  for (const file of readdirSync(scampi.dataDir).filter((name) => name.startsWith('scampi.db'))) {
    const bytes = readFileSync(join(scampi.dataDir, file));
    t.notOk(bytes.includes(KEY) || bytes.includes(Buffer.from(KEY, 'hex')), file);
  }
});

t.test('stored keys under another secret key stop the start', async (t) => {
  const scampi = await startScampi(t);
  await scampi.api.put('/api/security/spot-1', PSK);
  await t.rejects(scampi.restart({ SCAMPI_SECRET_KEY: 'ab'.repeat(32) }), /another secret key/);
});

t.test('a public key is the same in PEM, hex and base64', async (t) => {
  const { api } = await startScampi(t);
  const { publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const der = publicKey.export({ type: 'spki', format: 'der' });
  const pem = publicKey.export({ type: 'spki', format: 'pem' });
  const publicKeySha256 = createHash('sha256').update(der).digest('hex');
  for (const text of [
    pem,
    pem.replaceAll('\n', ' '),
    der.toString('hex'),
    der.toString('base64'),
  ]) {
    const { body } = await api.put('/api/security/spot-1', { mode: 'RPK', publicKey: text });
    t.has(body, { mode: 'rpk', publicKeySha256 });
  }
});

t.test('wrong credentials are a 400 that names the field, and never repeats it', async (t) => {
  const { api } = await startScampi(t);
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  for (const [body, message] of [
    [{ mode: 'oscore' }, /"mode" must be one of psk, rpk, x509/],
    [{ mode: 'psk' }, /"key" is required/],
    [{ key: 'secret words' }, /"key" must be 1 to 64 bytes in hex/],
    [{ key: KEY.slice(1) }, /odd number of hex digits/],
    [{ key: KEY.repeat(5) }, /"key" must be 1 to 64 bytes/],
    [{ key: KEY, identity: 'a\0b' }, /"identity" must be text/],
    [{ ...PSK, cn: 'a' }, /"cn" has no effect in the mode psk/],
    [{ mode: 'rpk', publicKey: KEY }, /"publicKey" must be a SubjectPublicKeyInfo/],
    [{ publicKey: privateKey.export({ type: 'pkcs8', format: 'pem' }) }, /holds a private key/],
    [{ certificate: KEY }, /"certificate" must be an X.509/],
    [{ mode: 'x509' }, /SCAMPI_DTLS_CA_FILE/],
    [{ ...PSK, psk: KEY }, /"psk" is not allowed/],
  ]) {
    const answer = await api.put('/api/security/spot-1', body);
    t.match(answer, { status: 400, body: { message } });
    t.notMatch(JSON.stringify(answer.body), /secret words|1c2b3a/);
  }
  t.strictSame((await api.get('/api/security')).body, []);
});

t.test('a key that no handshake could prove, or that is weak, is refused', async (t) => {
  const { api } = await startScampi(t);
  const spki = (type, options) =>
    generateKeyPairSync(type, options).publicKey.export({ type: 'spki', format: 'pem' });
  const { privateKey: key } = generateKeyPairSync('ec', { namedCurve: 'secp256k1' });
  const dates = { notBefore: new Date(0), notAfter: new Date('2099-01-01') };
  for (const body of [
    { publicKey: spki('ed25519') },
    { publicKey: spki('rsa', { modulusLength: 512 }) },
    { certificate: issueCertificate({ commonName: 'spot-1', key, ...dates }) },
  ]) {
    t.match(await api.put('/api/security/spot-1', body), {
      status: 400,
      body: { message: `"${Object.keys(body)[0]}" holds a kind of key that DTLS cannot use` },
    });
  }
});

t.test('two endpoints cannot share an identity', async (t) => {
  const { api } = await startScampi(t);
  await api.put('/api/security/spot-1', PSK);
  t.match(await api.put('/api/security/spot-2', PSK), {
    status: 409,
    body: { message: /belongs to "spot-1"/ },
  });
});

t.test('removing takes the bootstrap credentials too, and is audited', async (t) => {
  const { api } = await startScampi(t);
  await api.put('/api/security/spot-1', PSK);
  await api.put('/api/security/spot-1/bootstrap', { key: KEY });
  t.equal((await api.delete('/api/security/spot-1')).body.length, 2);
  t.equal((await api.get('/api/security/spot-1/bootstrap')).status, 404);
  t.equal((await api.delete('/api/security/spot-1')).status, 404);
  const { body } = await api.get('/api/audit');
  t.match(body[0], { account: 'admin', reason: /Removed the registration and bootstrap/ });
  t.notMatch(JSON.stringify(body), KEY);
});
