import { X509Certificate } from 'node:crypto';
import type { Store } from '../../db/store.js';
import { dtlsFault, hasRawPublicKeys } from '../coap/dtls/addon.js';
import { DtlsTransport } from '../coap/dtls/transport.js';
import { formatAddress, type Transport } from '../coap/transport.js';
import { joinTransports } from '../coap/transports.js';
import { UdpTransport } from '../coap/udp.js';
import { Credentials } from '../fleet/security/credentials.js';
import { Doorkeeper } from '../fleet/security/doorkeeper.js';
import { Tap } from '../fleet/trace/tap.js';
import type { DtlsState } from '../http/security/routes.js';
import type { SecretBox } from '../support/secret-box.js';
import { explainBindError } from './bind-error.js';
import type { Context, OnStop } from './context.js';
import { loadServerCertificate } from './dtls-certificate.js';

interface Port {
  udp: UdpTransport;
  url: string;
}

export interface DevicePorts {
  clear: Port;
  /** Absent while DTLS is off. */
  secure: Port | undefined;
}

export interface DeviceAccess {
  transport: Transport;
  tap: Tap;
  credentials: Credentials;
  gate: Doorkeeper;
  dtlsState: () => DtlsState;
}

export async function openDevicePorts(
  { settings, logger }: Context,
  onStop: OnStop,
): Promise<DevicePorts> {
  const { host } = settings;
  async function open(scheme: string, port: number, setting: string): Promise<Port> {
    const udp = await UdpTransport.bind(host, port, logger).catch(
      explainBindError('UDP', host, port, setting),
    );
    onStop(() => udp.close());
    return { udp, url: `${scheme}://${formatAddress({ address: host, port: udp.port })}` };
  }
  return {
    clear: await open('coap', settings.coapPort, 'SCAMPI_COAP_PORT'),
    secure: dtlsFault() ? undefined : await open('coaps', settings.coapsPort, 'SCAMPI_COAPS_PORT'),
  };
}

/** Puts the stored credentials in charge of who gets in at the ports. */
export async function guardDevicePorts(
  { settings, clock, logger }: Context,
  { ports, store, secrets }: { ports: DevicePorts; store: Store; secrets: SecretBox },
  onStop: OnStop,
): Promise<DeviceAccess> {
  const credentials = new Credentials({ store, secrets, clock });
  await credentials.restore();
  const gate = new Doorkeeper(credentials, settings.nosec, clock);
  const { clear, secure } = ports;
  const tap = new Tap(logger);
  const access = { tap, credentials, gate };
  const abilities = {
    hasAuthority: settings.dtlsCaFile !== undefined,
    rawPublicKeys: hasRawPublicKeys(),
  };
  if (!secure) {
    const dtlsState = (): DtlsState => ({
      fault: dtlsFault(),
      ...abilities,
      sessions: 0,
      handshakes: 0,
    });
    return { ...access, transport: tap.around(joinTransports(clear.udp, undefined)), dtlsState };
  }

  const { trustedPem, ...certificate } = await loadServerCertificate(settings, store, secrets);
  const dtls = new DtlsTransport({
    udp: tap.belowDtls(secure.udp),
    onEvent: (event) => tap.handshake(event),
    authority: gate,
    certificate,
    trustedPem,
    ticketKey: secrets.keyFor('dtls tickets'),
    maxSessions: settings.dtlsMaxSessions,
    maxHandshakes: settings.dtlsMaxHandshakes,
    clock,
    logger,
  });
  onStop(() => Promise.resolve(dtls.close()));
  credentials.on('revoked', (identity) => dtls.endSessions(identity));
  const { publicKey } = new X509Certificate(certificate.certPem);
  const dtlsState = (): DtlsState => ({
    url: secure.url,
    certificate: certificate.certPem,
    publicKey: publicKey.export({ type: 'spki', format: 'pem' }) as string,
    ...abilities,
    sessions: dtls.sessionCount,
    handshakes: dtls.handshakeCount,
  });
  return { ...access, transport: tap.around(joinTransports(clear.udp, dtls)), dtlsState };
}
