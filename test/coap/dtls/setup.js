import { DtlsTransport } from '#dist/server/coap/dtls/transport.js';
import { peerAt } from '#dist/server/coap/transport.js';
import { UdpTransport } from '#dist/server/coap/udp.js';
import { silentLogger } from '../../helpers/basics.js';
import { FakeClock } from '../../helpers/clock.js';
import { DtlsClient, makeCertificate } from '../../helpers/dtls.js';

export const SERVER = makeCertificate({ commonName: 'server', hosts: ['127.0.0.1'] });
export const CA = makeCertificate({ commonName: 'Factory', isAuthority: true });
export const DEVICE = makeCertificate({ commonName: 'spot-1', issuer: CA });
export const PINNED = makeCertificate({ commonName: 'pinned' });

export const pskOf = (identity) => ({ identity, key: Buffer.from(`key-of-${identity}`) });
export const PSK = pskOf('spot-1');
export const credentialsFor = (cipher) =>
  cipher.includes('PSK') ? { cipher, psk: PSK } : { cipher, certificate: DEVICE };

/** Knows each `spot-…` by PSK or by a trusted certificate, and `PINNED` by its key. */
function makeAuthority() {
  const withdrawn = new Set();
  return {
    withdrawn,
    presharedKey: (name) =>
      `${name}`.startsWith('spot-') ? { identity: `psk ${name}`, key: pskOf(name).key } : undefined,
    identify({ publicKey, certificate, isChainTrusted }) {
      if (publicKey.equals(PINNED.publicKey)) return 'pinned';
      const isKnown = isChainTrusted && certificate.subject.startsWith('CN=spot-');
      return isKnown ? `x509 ${certificate.subject.slice(3)}` : undefined;
    },
    isCurrent: (identity) => !withdrawn.has(identity),
  };
}

function startServer(t, udp, { answer = (bytes) => bytes, ...options }) {
  const { clock = new FakeClock(), authority = makeAuthority() } = options;
  const events = [];
  const heard = [];
  const dtls = new DtlsTransport({
    udp,
    authority,
    certificate: SERVER,
    trustedPem: CA.certPem,
    ticketKey: Buffer.alloc(32, 7),
    maxSessions: 100,
    maxHandshakes: 100,
    clock,
    logger: silentLogger,
    onEvent: (event) => events.push(event),
    ...options,
  });
  dtls.receiveWith((bytes, peer) => {
    heard.push({ text: `${bytes}`, peer });
    dtls.send(answer(bytes), peer);
  });
  t.teardown(() => dtls.close());
  const reasons = () => events.flatMap(({ reason }) => reason ?? []);
  return { dtls, clock, authority, events, heard, reasons };
}

/** An echo server on a real socket. */
export async function serverOnLoopback(t, options = {}) {
  const udp = await UdpTransport.bind('127.0.0.1', 0, silentLogger);
  t.teardown(() => udp.close());
  return { ...startServer(t, udp, options), port: udp.port };
}

/** An echo server on a network in memory, where a test decides the fate of each datagram. */
export function serverInMemory(t, options = {}) {
  const inboxes = new Map();
  let receiver;
  let lastPort = 40_000;
  const inboxOf = ({ key }) => inboxes.get(key) ?? inboxes.set(key, []).get(key);
  const udp = {
    receiveWith: (given) => (receiver = given),
    send: (bytes, peer) => inboxOf(peer).push(bytes),
  };

  function device({ address = '192.0.2.1', port = ++lastPort, ...settings } = {}) {
    const origin = peerAt(address, port);
    const client = new DtlsClient(settings.certificate ? settings : { psk: PSK, ...settings });
    t.teardown(() => client.connection.free());
    /** Delivers to the server, and takes all that it has sent here. */
    const post = (datagrams = []) => {
      for (const datagram of datagrams) receiver(datagram, origin);
      return inboxOf(origin).splice(0);
    };
    /** Delivers to the client, and gives its answer. */
    const hear = (datagrams) => datagrams.flatMap((datagram) => client.receive(datagram));
    /** Goes back and forth until both are silent. */
    const run = (datagrams = []) => {
      do datagrams = hear(post(datagrams));
      while (datagrams.length > 0);
    };
    return {
      client,
      port,
      post,
      hear,
      run,
      /** The ClientHello with its cookie, not yet sent. */
      provenHello: () => hear(post(client.connect())),
      connect() {
        run(client.connect());
        return this;
      },
      echoes(text = 'ping') {
        run(client.send(text));
        return `${client.received.splice(0)}` === text;
      },
    };
  }

  return { ...startServer(t, udp, options), device };
}
