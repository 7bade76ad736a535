import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { addon, dtlsFault } from '#dist/server/coap/dtls/addon.js';
import { issueCertificate } from '#dist/server/coap/dtls/certificate.js';
import { Connection } from '#dist/server/coap/dtls/connection.js';
import { CERTIFICATE_TYPE, CIPHER_SUITES, profile } from '#dist/server/coap/dtls/profile.js';
import { splitRecords } from '#dist/server/coap/dtls/records.js';

const HOST = '127.0.0.1';
const HANDSHAKE_DEADLINE_MS = 20_000;

/** For tap's `skip`. */
export const dtlsMissing = dtlsFault() ?? false;

/**
 * A P-256 key and its certificate, valid on the real clock and on the fake one.
 * @param issuer another result of this function, made with `isAuthority`; else it is self-signed
 * @returns `publicKey` is SubjectPublicKeyInfo in DER
 */
export function makeCertificate({
  commonName = 'spot-1',
  notBefore = '2020-01-01',
  notAfter = '2099-01-01',
  ...rest
} = {}) {
  const { privateKey: key } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const validity = { notBefore: new Date(notBefore), notAfter: new Date(notAfter) };
  return {
    commonName,
    key,
    certPem: issueCertificate({ commonName, key, ...validity, ...rest }),
    keyPem: key.export({ type: 'pkcs8', format: 'pem' }),
    publicKey: createPublicKey(key).export({ type: 'spki', format: 'der' }),
  };
}

/**
 * One connection of a client, with no socket. Its methods give the datagrams to send.
 * Options: `psk: { identity, key }` with the key as a Buffer or in hex, or `certificate`, which
 * `rawPublicKey: true` shows as a bare key; `cipher`; `tickets: false`; `session` to resume.
 */
export class DtlsClient {
  /** OpenSSL's words for why it is over. */
  fault;
  received = [];
  #hooks;

  constructor({ psk, certificate, rawPublicKey, cipher, tickets = true, session }) {
    const usable = [...CIPHER_SUITES.keys()].filter((name) => name.includes('PSK') === !!psk);
    const context = addon().createContext({
      ...profile(cipher ? [cipher] : usable),
      isServer: false,
      asksForTickets: tickets,
      certPem: certificate && Buffer.from(certificate.certPem),
      keyPem: certificate && Buffer.from(certificate.keyPem),
      certificateTypes: rawPublicKey ? Buffer.of(CERTIFICATE_TYPE.rawPublicKey) : undefined,
    });
    const remember = (der) => Boolean((this.serverShowed = der));
    this.#hooks = {
      pskIdentity: () => psk.identity,
      presharedKey: () => Buffer.from(psk.key, 'hex'),
      acceptsCertificate: remember,
      acceptsPublicKey: remember,
    };
    this.connection = new Connection(context, session);
  }

  get isConnected() {
    return this.fault === undefined && this.connection.stage === 'done';
  }

  connect() {
    return this.#follow(this.connection.connect(this.#hooks));
  }

  receive(datagram) {
    return splitRecords(datagram).flatMap((record) =>
      this.fault === undefined ? this.#follow(this.connection.receive(record, this.#hooks)) : [],
    );
  }

  send(plain) {
    return this.isConnected ? this.#follow(this.connection.send(Buffer.from(plain))) : [];
  }

  #follow({ datagrams, plain, fault }) {
    if (plain) this.received.push(plain);
    this.fault = fault;
    return datagrams;
  }
}

async function bindSocket(t) {
  const socket = createSocket('udp4').bind(0, HOST);
  await once(socket, 'listening');
  t.teardown(() => once(socket.close(), 'close'));
  return socket.unref();
}

/**
 * Carries a plain device's datagrams over DTLS: the device sends to `port` in place of the
 * server's. Rejects where the handshake fails. The other options are those of `DtlsClient`.
 *
 * - `handshake({ newPort, resume, ...options })` drops the session with no close_notify, as a power
 *   cut does, and shakes hands again. It gives `{ resumed }`.
 * - `closeNotify()` ends the session in good order.
 * - `isConnected` turns false when the server ends it. `localPort` is what the server sees.
 */
export async function dtlsTunnel(t, { serverPort, ...options }) {
  const inner = await bindSocket(t);
  let outer, client, device, session, onProgress;
  const toServer = (datagrams) => datagrams.forEach((d) => outer.send(d, serverPort, HOST));

  inner.on('message', (plain, from) => {
    device = from;
    toServer(client.send(plain));
  });

  async function moveToNewPort() {
    const socket = await bindSocket(t);
    outer?.removeAllListeners('message');
    outer = socket.on('message', (datagram) => {
      toServer(client.receive(datagram));
      for (const plain of client.received.splice(0)) {
        if (device) inner.send(plain, device.port, device.address);
      }
      onProgress();
    });
  }

  async function handshake({ newPort = false, resume = false, ...changes } = {}) {
    if (newPort) await moveToNewPort();
    ({ serverPort, ...options } = { serverPort, ...options, ...changes });
    client?.connection.free();
    client = new DtlsClient({ ...options, session: resume ? session : undefined });
    let deadline;
    await new Promise((resolve, reject) => {
      const fail = (why) => reject(new Error(`The DTLS handshake failed: ${why}`));
      deadline = setTimeout(fail, HANDSHAKE_DEADLINE_MS, 'no answer');
      onProgress = () => (client.isConnected ? resolve() : client.fault && fail(client.fault));
      toServer(client.connect());
    }).finally(() => clearTimeout(deadline));
    session = client.connection.exportSession();
    return { resumed: client.connection.terms.isResumed };
  }

  await handshake({ newPort: true });
  return {
    port: inner.address().port,
    handshake,
    closeNotify: () => toServer(client.connection.closeNotify()),
    get isConnected() {
      return client.isConnected;
    },
    get localPort() {
      return outer.address().port;
    },
    /** The server's certificate or raw public key, in DER. */
    get serverShowed() {
      return client.serverShowed;
    },
  };
}
