import type { Fleet } from '../../../fleet/fleet.js';
import { NotSupportedError } from './errors.js';
import {
  DEVICE_TYPE,
  type DeviceOverview,
  type DiscoveryStatus,
  PROTOCOL,
  type ProtocolOverview,
} from './records.js';

/** Of a registered client. */
export function overviewOf(endpoint: string, name: string): DeviceOverview {
  return { id: endpoint, protocol: PROTOCOL, name, status: 'CONNECTED' };
}

/** AGILE's `ProtocolManager`. Clients announce themselves, so there is no discovery to start or stop. */
export class ProtocolManager {
  readonly #fleet: Fleet;

  constructor(fleet: Fleet) {
    this.#fleet = fleet;
  }

  protocols(): ProtocolOverview[] {
    return [{ name: DEVICE_TYPE, id: DEVICE_TYPE, dbusInterface: PROTOCOL, status: 'AVAILABLE' }];
  }

  /** The registered clients, also those that were deleted from the list of devices. */
  async devices(): Promise<DeviceOverview[]> {
    const { history, clients } = this.#fleet;
    const overviews: DeviceOverview[] = [];
    for await (const known of history.clients()) {
      for (const { endpoint, displayName } of known)
        if (clients.isRegistered(endpoint)) overviews.push(overviewOf(endpoint, displayName));
    }
    return overviews;
  }

  discoveryStatus(): DiscoveryStatus[] {
    return [{ name: DEVICE_TYPE, status: 'RUNNING' }];
  }

  add(): never {
    throw new NotSupportedError('No protocol can be added: LwM2M is the only one');
  }

  remove(): never {
    throw new NotSupportedError('No protocol can be removed: LwM2M is the only one');
  }
}
