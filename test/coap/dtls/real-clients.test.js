import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import coapPacket from 'coap-packet';
import t from 'tap';
import { hasRawPublicKeys } from '#dist/server/coap/dtls/addon.js';
import { eventually, silentLogger, tempFolder } from '../../helpers/basics.js';
import { dtlsMissing, makeCertificate } from '../../helpers/dtls.js';
import { CA, DEVICE, PINNED, PSK, SERVER, serverOnLoopback } from './setup.js';

const missing = (program) =>
  dtlsMissing || (spawnSync(program, ['version']).error ? `${program} is not installed` : false);

const folder = tempFolder();
function saved(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}
const pemFile = (name, { certPem, keyPem }) => saved(name, certPem + keyPem);
const SERVER_FILE = saved('server.pem', SERVER.certPem);
const DEVICE_FILE = pemFile('device.pem', DEVICE);
const STRANGER_FILE = pemFile('stranger.pem', makeCertificate());

function start(t, program, args, env) {
  // A sanitizer that is loaded into this process is not for other programs.
  const child = spawn(program, args, { env: { ...process.env, LD_PRELOAD: '', ...env } });
  const run = { output: '', stdin: child.stdin, exited: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (s) => (run.output += s));
  child.stdin.on('error', () => {});
  t.teardown(() => child.kill());
  return run;
}

const REQUIRED = [
  ['PSK-AES128-CCM8', 'PSK', 'AES-128-CCM-8'],
  ['PSK-AES128-CBC-SHA256', 'PSK', 'AES-128-CBC'],
  ['ECDHE-ECDSA-AES128-CCM8', 'ECDHE-ECDSA', 'AES-128-CCM-8'],
  ['ECDHE-ECDSA-AES128-SHA256', 'ECDHE-ECDSA', 'AES-128-CBC'],
];

t.test('openssl s_client', { skip: missing('openssl') }, async (t) => {
  const withKey = (key = PSK.key) => ['-psk_identity', PSK.identity, '-psk', key.toString('hex')];
  const withCertificate = (file, ca = SERVER_FILE) => [
    ...['-cert', file, '-CAfile', ca, '-verify_return_error', '-verify_ip', '127.0.0.1'],
  ];
  const suite = (name) => ['-cipher', `${name}:@SECLEVEL=0`];
  const dial = (t, { port }, args, version = '-dtls1_2') =>
    start(t, 'openssl', ['s_client', version, '-connect', `127.0.0.1:${port}`, ...args]);
  const serve = (t, options) =>
    serverOnLoopback(t, { answer: (bytes) => Buffer.from(`echo ${bytes}`), ...options });
  async function converse(run) {
    run.stdin.write('hello\n');
    await eventually(() => run.output.includes('echo hello'), 'the echo');
    return run;
  }

  for (const [cipher, exchange] of REQUIRED) {
    t.test(`completes a handshake with ${cipher}`, async (t) => {
      const server = await serve(t);
      const proof = exchange === 'PSK' ? withKey() : withCertificate(DEVICE_FILE);
      await converse(dial(t, server, [...suite(cipher), ...proof]));
      const identity = exchange === 'PSK' ? 'psk spot-1' : 'x509 spot-1';
      t.match(server.events, [{ kind: 'done', cipher, identity }]);
    });
  }

  t.test('is served under an RSA or a P-384 certificate too', async (t) => {
    for (const kind of ['rsa:2048', 'ec -pkeyopt ec_paramgen_curve:P-384']) {
      const [cert, key] = [saved('own.pem', ''), saved('own.key', '')];
      const request = `req -x509 -nodes -subj /CN=own -newkey ${kind}`.split(' ');
      execFileSync('openssl', [...request, '-out', cert, '-keyout', key], { stdio: 'ignore' });
      const [certPem, keyPem] = [cert, key].map((file) => readFileSync(file, 'utf8'));
      const server = await serve(t, { certificate: { certPem, keyPem } });
      await converse(dial(t, server, ['-cert', DEVICE_FILE]));
      t.match(server.events, [{ kind: 'done', identity: 'x509 spot-1' }]);
    }
  });

  t.test('fails with a reason', async (t) => {
    const cases = [
      ['wrong key', withKey(Buffer.from('wrong'))],
      ['untrusted certificate', withCertificate(STRANGER_FILE)],
      ['no certificate was shown', []],
      ['no shared cipher suite', [...withKey(), ...suite('PSK-NULL-SHA256')]],
      ["the device refused the server's certificate", withCertificate(DEVICE_FILE, STRANGER_FILE)],
      ['the device does not speak DTLS 1.2', suite('ALL'), '-dtls1'],
    ];
    for (const [reason, args, version] of cases) {
      const server = await serve(t);
      const [code] = await dial(t, server, args, version).exited;
      await eventually(() => server.events.length > 0);
      t.match([code, server.events], [1, [{ kind: 'failed', reason }]], reason);
    }
  });

  for (const [way, flags] of Object.entries({ ticket: [], 'session id': ['-no_ticket'] })) {
    t.test(`resumes by ${way}`, async (t) => {
      const server = await serve(t);
      for (const flag of ['-sess_out', '-sess_in']) {
        const run = dial(t, server, [...withKey(), ...flags, flag, join(folder, 'session')]);
        (await converse(run)).stdin.end();
        await run.exited;
      }
      t.match(server.events, [{ kind: 'done' }, { kind: 'ended' }, { kind: 'resumed' }]);
    });
  }

  t.test('gets no record longer than it asked for', async (t) => {
    const warnings = [];
    const server = await serve(t, {
      certificate: { ...SERVER, certPem: SERVER.certPem + CA.certPem + PINNED.certPem },
      logger: { ...silentLogger, warn: (details) => warnings.push(details) },
    });
    const run = await converse(dial(t, server, ['-cert', DEVICE_FILE, '-maxfraglen', '512']));
    for (const text of ['b'.repeat(513), 'a'.repeat(512)]) {
      server.dtls.send(Buffer.from(text), server.heard[0].peer);
    }
    await eventually(() => run.output.includes('a'.repeat(512)));
    t.strictSame(warnings, [{ identity: 'x509 spot-1', bytes: 513, limit: 512 }]);
  });

  t.test('may split its hello into fragments', async (t) => {
    const server = await serve(t);
    await converse(dial(t, server, [...withKey(), ...suite('ALL'), '-mtu', '256']));
    t.match(server.events, [{ kind: 'done' }]);
  });

  t.test('cannot renegotiate', async (t) => {
    const server = await serve(t);
    const run = await converse(dial(t, server, withKey()));
    run.stdin.write('R\n');
    await run.exited;
    t.match(run.output, /no renegotiation/);
  });
});

const COAP_CLIENT = 'coap-client-gnutls';
t.test(COAP_CLIENT, { skip: missing(COAP_CLIENT) }, async (t) => {
  function answer(bytes) {
    const { messageId, token } = coapPacket.parse(bytes);
    const payload = Buffer.from('served');
    return coapPacket.generate({ ack: true, code: '2.05', messageId, token, payload });
  }
  async function get(t, args, env) {
    const server = await serverOnLoopback(t, { answer });
    const run = start(t, COAP_CLIENT, [...args, `coaps://127.0.0.1:${server.port}/`], env);
    await eventually(() => server.events.length > 0);
    if (server.events[0].kind === 'done') await run.exited;
    return { output: run.output, event: server.events[0] };
  }
  const withKey = (key = `${PSK.key}`) => ['-u', PSK.identity, '-k', key];
  const withCertificate = (file) => ['-c', file, '-R', SERVER_FILE];

  /** The client has no option for the suite, but GnuTLS reads a file of what to leave out. */
  function onlyWith(exchange, cipher) {
    const except = (kept, all) => all.filter((name) => name !== kept);
    const ciphers = ['128', '256'].flatMap((bits) =>
      ['GCM', 'CCM', 'CCM-8', 'CBC'].map((mode) => `AES-${bits}-${mode}`),
    );
    const lines = [
      '[overrides]',
      ...except(cipher, [...ciphers, 'CHACHA20-POLY1305']).map((c) => `tls-disabled-cipher = ${c}`),
      ...except(exchange, ['ECDHE-PSK']).map((kx) => `tls-disabled-kx = ${kx}`),
    ];
    return { GNUTLS_SYSTEM_PRIORITY_FILE: saved('gnutls.conf', lines.join('\n')) };
  }

  for (const [cipher, exchange, bulk] of REQUIRED) {
    t.test(`is served over ${cipher}`, async (t) => {
      const proof = exchange === 'PSK' ? withKey() : withCertificate(DEVICE_FILE);
      const { output, event } = await get(t, proof, onlyWith(exchange, bulk));
      t.match(output, 'served');
      t.match(event, { kind: 'done', cipher, offered: 'spot-1' });
    });
  }

  t.test('is refused with a wrong key or an untrusted certificate', async (t) => {
    t.match((await get(t, withKey('wrong'))).event, { reason: 'wrong key' });
    t.match((await get(t, withCertificate(STRANGER_FILE))).event, { reason: /^untrusted/ });
  });

  const skip = !hasRawPublicKeys() && 'Raw public keys need a newer Node';
  t.test('is served with a raw public key', { skip }, async (t) => {
    const file = saved('raw.pem', PINNED.key.export({ type: 'sec1', format: 'pem' }));
    const { output, event } = await get(t, ['-M', file]);
    t.match(output, 'served');
    t.match(event, { kind: 'done', identity: 'pinned', offered: undefined });
  });
});
