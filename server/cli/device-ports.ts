import type { Store } from '../../db/store.js';
import { formatAddress, type Transport } from '../coap/transport.js';
import { UdpTransport } from '../coap/udp.js';
import { Credentials } from '../fleet/security/credentials.js';
import { Doorkeeper } from '../fleet/security/doorkeeper.js';
import type { DtlsState } from '../http/security/routes.js';
import type { SecretBox } from '../support/secret-box.js';
import { explainBindError } from './bind-error.js';
import type { Context, OnStop } from './context.js';

export interface DevicePorts {
  clear: UdpTransport;
  coapUrl: string;
  /** Absent while DTLS is off. */
  coapsUrl?: string;
}

export interface DeviceAccess {
  transport: Transport;
  credentials: Credentials;
  gate: Doorkeeper;
  dtlsState: () => DtlsState;
}

export async function openDevicePorts(
  { settings, logger }: Context,
  onStop: OnStop,
): Promise<DevicePorts> {
  const { host, coapPort } = settings;
  const clear = await UdpTransport.bind(host, coapPort, logger).catch(
    explainBindError('UDP', host, coapPort, 'SCAMPI_COAP_PORT'),
  );
  onStop(() => clear.close());
  return { clear, coapUrl: `coap://${formatAddress({ address: host, port: clear.port })}` };
}

/** Puts the stored credentials in charge of who gets in at the ports. */
export async function guardDevicePorts(
  { settings, clock }: Context,
  { ports, store, secrets }: { ports: DevicePorts; store: Store; secrets: SecretBox },
): Promise<DeviceAccess> {
  const credentials = new Credentials({ store, secrets, clock });
  await credentials.restore();
  const gate = new Doorkeeper(credentials, settings.nosec, clock);
  const off = {
    fault: 'There is no DTLS transport',
    hasAuthority: false,
    rawPublicKeys: false,
    sessions: 0,
    handshakes: 0,
  };
  return { transport: ports.clear, credentials, gate, dtlsState: () => off };
}
