import { X509Certificate } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import t from 'tap';
import { hasRawPublicKeys } from '#dist/server/coap/dtls/addon.js';
import { securePeer } from '#dist/server/coap/transport.js';
import { eventually, silentLogger } from '../../helpers/basics.js';
import { START } from '../../helpers/clock.js';
import { dtlsMissing as skip, dtlsTunnel, makeCertificate } from '../../helpers/dtls.js';
import { CA, PINNED, PSK, pskOf, SERVER, serverInMemory, serverOnLoopback } from './setup.js';

t.test('carries datagrams both ways under the identity that was proved', { skip }, async (t) => {
  const { port, heard, events, dtls } = await serverOnLoopback(t);
  const tunnel = await dtlsTunnel(t, { serverPort: port, psk: PSK });
  const socket = createSocket('udp4');
  t.teardown(() => socket.close());
  const echo = async (text) => {
    socket.send(text, tunnel.port, '127.0.0.1');
    return `${(await once(socket, 'message'))[0]}`;
  };

  t.equal(await echo('one'), 'one');
  t.strictSame(heard[0].peer, securePeer('psk spot-1', '127.0.0.1', tunnel.localPort, 1));
  t.match(events, [{ kind: 'done', identity: 'psk spot-1', offered: 'spot-1', session: 1 }]);

  t.strictSame(await tunnel.handshake({ newPort: true, resume: true }), { resumed: true });
  t.equal(await echo('two'), 'two');
  t.strictSame(heard[1].peer, securePeer('psk spot-1', '127.0.0.1', tunnel.localPort, 2));
  t.strictSame(await tunnel.handshake(), { resumed: false });
  t.equal(await echo('three'), 'three');

  tunnel.closeNotify();
  await eventually(() => dtls.sessionCount === 1, 'all but the session at the first port');
  t.match(events.at(-1), { kind: 'ended', session: 3, reason: 'closed by the device' });
  await t.rejects(tunnel.handshake({ psk: pskOf('stranger') }), /decrypt error/);
});

t.test('an unknown PSK identity and a wrong key fail at once, and alike', { skip }, async (t) => {
  for (const cipher of ['PSK-AES128-CCM8', 'PSK-AES128-CBC-SHA256']) {
    const { device, events, dtls } = serverInMemory(t);
    const unknown = device({ cipher, psk: pskOf('stranger') }).connect();
    const wrong = device({ cipher, psk: { ...PSK, key: 'abcd' } }).connect();
    t.match(unknown.client.fault, /decrypt error/);
    t.equal(wrong.client.fault, unknown.client.fault);
    t.match(events, [
      { kind: 'failed', offered: 'stranger', identity: undefined, reason: 'unknown PSK identity' },
      { kind: 'failed', offered: 'spot-1', identity: 'psk spot-1', reason: 'wrong key' },
    ]);
    t.strictSame([dtls.handshakeCount, dtls.sessionCount], [0, 0]);
  }
});

t.test('a PSK identity is all its bytes, and is told in hex if no text', { skip }, async (t) => {
  const { device, events } = serverInMemory(t);
  const { provenHello, post, hear } = device({ psk: pskOf('a?b'), cipher: 'PSK-AES128-CCM8' });
  const [flight] = hear(post(provenHello()));
  flight[flight.indexOf('a?b') + 1] = 0;
  post([flight]);
  t.match(events, [{ offered: '0x610062', reason: 'unknown PSK identity' }]);
});

t.test('admits a certificate by its chain or by its key', { skip }, async (t) => {
  const { device, events } = serverInMemory(t);
  const line = makeCertificate({ commonName: 'Line 2', issuer: CA, isAuthority: true });
  const leaf = makeCertificate({ commonName: 'spot-7', issuer: line });
  const chained = device({ certificate: { ...leaf, certPem: leaf.certPem + line.certPem } });
  t.ok(chained.connect().echoes());
  t.strictSame(chained.client.serverShowed, new X509Certificate(SERVER.certPem).raw);
  t.ok(device({ certificate: PINNED }).connect().echoes());
  t.match(events, [{ identity: 'x509 spot-7', offered: 'spot-7' }, { identity: 'pinned' }]);

  const trustingLine = serverInMemory(t, { trustedPem: line.certPem });
  t.ok(trustingLine.device({ certificate: leaf }).connect().echoes());
});

t.test('says why a certificate is refused', { skip }, async (t) => {
  const lookalike = makeCertificate({ commonName: 'Factory', isAuthority: true });
  const noAuthority = makeCertificate({ commonName: 'spot-2', issuer: CA });
  const cases = [
    [{}, /^untrusted certificate$/],
    [{ issuer: lookalike }, /^untrusted certificate/],
    [{ issuer: noAuthority }, /^untrusted certificate \(invalid CA/, noAuthority.certPem],
    [{ issuer: CA, notAfter: START - 1000 }, /^certificate expired$/],
    [{ issuer: CA, notBefore: START + 1000 }, /^certificate not yet valid$/],
    [{ issuer: CA, commonName: 'stranger' }, /^unknown certificate$/],
  ];
  for (const [options, reason, chain = ''] of cases) {
    const { device, events, dtls } = serverInMemory(t);
    const { certPem, keyPem, commonName } = makeCertificate(options);
    const { client } = device({ certificate: { certPem: certPem + chain, keyPem } }).connect();
    t.match(client.fault, /alert/);
    t.match(events, [{ kind: 'failed', offered: commonName, reason }]);
    t.equal(dtls.sessionCount, 0);
  }
});

const noRawKeys = skip || (!hasRawPublicKeys() && 'Raw public keys need a newer Node');
t.test('admits a known raw public key, and no other', { skip: noRawKeys }, async (t) => {
  const { device, reasons } = serverInMemory(t);
  const known = device({ certificate: PINNED, rawPublicKey: true }).connect();
  t.ok(known.echoes());
  t.strictSame(known.client.serverShowed, SERVER.publicKey);
  t.notOk(device({ certificate: makeCertificate(), rawPublicKey: true }).connect().echoes());
  t.strictSame(reasons(), ['unknown public key']);
});

t.test('credentials that are withdrawn during the handshake open nothing', { skip }, async (t) => {
  const { device, authority, reasons, dtls } = serverInMemory(t);
  authority.withdrawn.add('psk spot-1');
  t.match(device().connect().client.fault, /access denied/);
  t.strictSame(reasons(), ['the credentials were withdrawn']);
  t.equal(dtls.sessionCount, 0);
});

t.test('an authority that throws fails one handshake and no more', { skip }, async (t) => {
  const { device, authority, reasons, dtls } = serverInMemory(t);
  authority.identify = () => {
    throw new Error('out of order');
  };
  t.notOk(device({ certificate: PINNED }).connect().echoes());
  t.strictSame(reasons(), ['an error in the server']);
  t.equal(dtls.handshakeCount, 0);
  t.ok(device().connect().echoes());
});

t.test('logs twenty failures a minute, and then how many it left out', { skip }, async (t) => {
  const warnings = [];
  const logger = { ...silentLogger, warn: (details) => warnings.push(details) };
  const { device, clock, events } = serverInMemory(t, { logger });
  const fail = () => device({ psk: pskOf('stranger'), port: 5000 }).connect();
  for (let i = 0; i < 25; i++) fail();
  t.strictSame([warnings.length, events.length], [20, 25]);
  await clock.advance({ minutes: 1 });
  fail();
  t.match(warnings[20], { peer: '192.0.2.1:5000', reason: 'unknown PSK identity', leftOut: 5 });
});
