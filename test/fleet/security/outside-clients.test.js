// Whole registrations by programs that this project did not write.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { encodeMessage } from '#dist/server/coap/wire.js';
import { systemClock } from '#dist/server/support/clock.js';
import { eventually, tempFolder } from '../../helpers/basics.js';
import { dtlsMissing, makeCertificate } from '../../helpers/dtls.js';
import { startScampi } from '../../helpers/scampi.js';

const folder = tempFolder();
function saved(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

const authority = makeCertificate({ commonName: 'Factory', isAuthority: true });
const impostor = makeCertificate({ commonName: 'Factory', isAuthority: true });
const pinned = makeCertificate({ commonName: 'anything' });
const expired = makeCertificate({ notAfter: '2021-01-01' });
const scampi = await startScampi(
  t,
  { SCAMPI_DTLS_CA_FILE: saved('ca.pem', authority.certPem) },
  { clock: systemClock },
);
const hexOf = (text) => Buffer.from(text).toString('hex');
for (const [endpoint, proof] of Object.entries({
  keyed: { key: hexOf('first secret') },
  other: { key: hexOf('second secret') },
  certified: { mode: 'x509' },
  pinned: { certificate: pinned.certPem },
  expired: { certificate: expired.certPem },
})) {
  await scampi.api.put(`/api/security/${endpoint}`, proof);
}

/** Each starts a Register, and `outcome` reads the program's output. */
const PROGRAMS = {
  'coap-client-gnutls': {
    args: (endpoint, { identity, key, cert, privateKey }) => [
      ...(key ? ['-u', identity, '-k', key] : ['-c', cert, '-j', privateKey, '-n']),
      ...['-v', '6', '-a', '127.0.0.1', '-m', 'post', '-t', '40', '-e', '</3/0>'],
      `${scampi.server.coapsUrl}/rd?ep=${endpoint}`,
    ],
    outcome: (text) => /c:(2\.01|4\.03)/.exec(text)?.[1] ?? (/alert/i.test(text) && 'no handshake'),
  },
  openssl: {
    args: (_endpoint, { identity, key, cert, privateKey }) => [
      ...['s_client', '-dtls1_2', '-quiet', '-connect', new URL(scampi.server.coapsUrl).host],
      ...(key
        ? ['-psk_identity', identity, '-psk', hexOf(key), '-cipher', 'PSK-AES128-CCM8:@SECLEVEL=0']
        : ['-cert', cert, '-key', privateKey, '-cipher', 'ECDHE-ECDSA-AES128-CCM8:@SECLEVEL=0']),
    ],
    input: (endpoint) =>
      encodeMessage(
        { type: 'CON', id: 0x2121, token: '' },
        {
          code: '0.02',
          uriPath: ['rd'],
          uriQuery: [`ep=${endpoint}`],
          payload: Buffer.from('</3/0>'),
        },
      ),
    outcome: (text) =>
      text.includes('\x60\x41!!')
        ? '2.01'
        : text.includes('\x60\x83!!')
          ? '4.03'
          : /alert/i.test(text) && 'no handshake',
  },
};

async function register(name, endpoint, { certPem, keyPem, ...psk }) {
  const { args, input, outcome } = PROGRAMS[name];
  const proof = certPem
    ? { cert: saved('cert.pem', certPem), privateKey: saved('key.pem', keyPem) }
    : psk;
  const child = spawn(name, args(endpoint, proof));
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('latin1').on('data', (text) => (output += text));
  }
  child.stdin.on('error', () => {}).write(input?.(endpoint) ?? '');
  try {
    return await eventually(() => outcome(output), `an outcome of ${name}`);
  } finally {
    child.kill();
    await closed;
  }
}

for (const name of Object.keys(PROGRAMS)) {
  const skip = dtlsMissing || (spawnSync(name, ['--help']).error && `${name} is missing`);
  t.test(
    `${name} registers only with the endpoint's own credentials (int-402)`,
    { skip },
    async (t) => {
      const issued = (commonName, issuer = authority) => makeCertificate({ commonName, issuer });
      for (const [what, endpoint, proof, expected] of [
        ['its key', 'keyed', { identity: 'keyed', key: 'first secret' }, '2.01'],
        ['a wrong key', 'keyed', { identity: 'keyed', key: 'second secret' }, 'no handshake'],
        ["another endpoint's key", 'keyed', { identity: 'other', key: 'second secret' }, '4.03'],
        ['its certificate', 'certified', issued('certified'), '2.01'],
        ['an untrusted certificate', 'certified', issued('certified', impostor), 'no handshake'],
        ['a certificate of an unknown name', 'certified', issued('nobody'), 'no handshake'],
        ['a certificate for a name with a key', 'keyed', issued('keyed'), 'no handshake'],
        ["another endpoint's certificate", 'pinned', issued('certified'), '4.03'],
        ['its pinned certificate', 'pinned', pinned, '2.01'],
        ['its pinned certificate, expired', 'expired', expired, 'no handshake'],
      ]) {
        t.equal(await register(name, endpoint, proof), expected, what);
      }
      const { body } = await scampi.api.get('/api/rest');
      t.strictSame(
        body.map(({ endpoint, securityMode }) => `${endpoint} ${securityMode}`),
        ['certified x509', 'keyed psk', 'pinned x509'],
      );
    },
  );
}
