import { createPrivateKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { loadDtlsCertificate } from '#dist/server/cli/dtls-certificate.js';
import { tempFolder } from '../helpers/basics.js';
import { makeCertificate } from '../helpers/dtls.js';

const CA = makeCertificate({ commonName: 'Factory', isAuthority: true });
const OWN = makeCertificate({ commonName: 'server', issuer: CA });

function load({ cert = OWN.certPem, key = OWN.keyPem, ca = CA.certPem }) {
  const dataDir = tempFolder();
  const [dtlsCertFile, dtlsKeyFile, dtlsCaFile] = Object.entries({ cert, key, ca }).map(
    ([name, content]) => {
      if (content !== null) writeFileSync(join(dataDir, name), content);
      return join(dataDir, name);
    },
  );
  return loadDtlsCertificate({ dataDir, dtlsCertFile, dtlsKeyFile, dtlsCaFile });
}

const CLEAN = { certPem: OWN.certPem, keyPem: OWN.keyPem, trustedPem: CA.certPem };

t.test('makes a P-256 certificate once, for the owner alone', async (t) => {
  const dataDir = join(tempFolder(), 'data');
  const made = loadDtlsCertificate({ dataDir });
  const certificate = new X509Certificate(made.certPem);
  t.equal(certificate.publicKey.asymmetricKeyDetails.namedCurve, 'prime256v1');
  t.ok(certificate.verify(certificate.publicKey));
  t.ok(certificate.checkPrivateKey(createPrivateKey(made.keyPem)));
  t.ok(certificate.checkIP('127.0.0.1') && certificate.checkHost('localhost'));
  t.match(certificate.subjectAltName, 'DNS:127.0.0.1', 'Mbed TLS 2 reads no other kind of name');
  t.match([certificate.validFrom, certificate.validTo], [/ 1970 /, / 9999 /]);
  t.strictSame(readdirSync(dataDir), ['dtls-cert.pem', 'dtls-key.pem']);
  t.equal(statSync(join(dataDir, 'dtls-key.pem')).mode & 0o777, 0o600);
  t.strictSame(loadDtlsCertificate({ dataDir }), made);
});

t.test('keeps a key whose certificate is gone, and never replaces a lost key', async (t) => {
  const dataDir = tempFolder();
  const { keyPem } = loadDtlsCertificate({ dataDir });
  rmSync(join(dataDir, 'dtls-cert.pem'));
  t.equal(loadDtlsCertificate({ dataDir }).keyPem, keyPem);
  rmSync(join(dataDir, 'dtls-key.pem'));
  t.throws(() => loadDtlsCertificate({ dataDir }), /dtls-key.pem is missing: restore it/);
});

t.test('reads PEM as editors save it', async (t) => {
  const spellings = {
    'BOM and CRLF': (pem) => `\uFEFF${pem.replaceAll('\n', '\r\n')}`,
    'UTF-16': (pem) => Buffer.from(`\uFEFF${pem}`, 'utf16le'),
    'UTF-16, big-endian': (pem) => Buffer.from(`\uFEFF${pem}`, 'utf16le').swap16(),
    indented: (pem) => pem.replace(/^/gm, '  '),
    'on one line': (pem) => pem.replaceAll('\n', ' '),
    'a remark in Latin-1': (pem) => Buffer.from(`subject=M\xfcller\n${pem}`, 'latin1'),
  };
  for (const [name, save] of Object.entries(spellings)) {
    const files = { cert: save(OWN.certPem), key: save(OWN.keyPem), ca: save(CA.certPem) };
    t.strictSame(load(files), CLEAN, name);
  }
});

t.test('reads DER, and keys in either wrapping', async (t) => {
  const [cert, ca] = [OWN, CA].map(({ certPem }) => new X509Certificate(certPem).raw);
  for (const type of ['pkcs8', 'sec1']) {
    for (const format of ['der', 'pem']) {
      t.strictSame(load({ cert, ca, key: OWN.key.export({ type, format }) }), CLEAN);
    }
  }
});

t.test("puts the server's own certificate first, also from one file with the key", async (t) => {
  const all = CA.certPem + OWN.keyPem + OWN.certPem;
  t.strictSame(load({ cert: all, key: all }), { ...CLEAN, certPem: OWN.certPem + CA.certPem });
});

t.test('a wrong file stops the start with one line that names it', async (t) => {
  const locked = (type, format) =>
    OWN.key.export({ type, format, cipher: 'aes-128-cbc', passphrase: 'secret' });
  const { privateKey: odd } = generateKeyPairSync('ec', { namedCurve: 'secp256k1' });
  const cases = [
    [{ cert: null }, /CERT_FILE names .*cert, which cannot be read \(ENOENT\)$/],
    [{ cert: '' }, /CERT_FILE .* holds no certificate/],
    [{ cert: OWN.keyPem }, /CERT_FILE .* holds no certificate/],
    [{ key: OWN.certPem }, /KEY_FILE .* holds no private key/],
    [{ key: OWN.keyPem.slice(0, 90) }, /KEY_FILE .* damaged key/],
    [{ key: CA.keyPem }, /KEY_FILE .* is not the key of a certificate in .*cert$/],
    [{ key: locked('pkcs8', 'pem') }, /KEY_FILE .* has a passphrase/],
    [{ key: locked('sec1', 'pem') }, /KEY_FILE .* has a passphrase/],
    [{ key: locked('pkcs8', 'der') }, /KEY_FILE .* has a passphrase/],
    [{ key: odd.export({ type: 'pkcs8', format: 'pem' }) }, /KEY_FILE .* cannot use/],
    [{ ca: CA.certPem + OWN.certPem.slice(0, 200) }, /CA_FILE .* damaged in certificate 2$/],
  ];
  for (const [files, message] of cases) {
    t.throws(() => load(files), { name: 'StartupError', message });
  }
  const file = join(tempFolder(), 'file');
  writeFileSync(file, '');
  t.throws(() => loadDtlsCertificate({ dataDir: file }), /^Cannot write .*SCAMPI_DATA_DIR.*$/);
});
