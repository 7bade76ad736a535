import { SimulatedDevice } from './device.js';
import type { DeviceOptions } from './options.js';
import { atMost } from './waiting.js';

export const FIRST_ENDPOINT = 'HOP001122334455';

// A burst of all devices at once would overflow the server's receive buffer.
const BATCH_SIZE = 50;
const BATCH_WAIT_MS = 200;

export interface FleetOptions extends Omit<DeviceOptions, 'endpoint'> {
  count: number;
  /**
   * `HOP` and 12 hex digits, from which the names count up.
   * @defaultValue 'HOP001122334455'
   */
  firstEndpoint?: string;
}

export class Fleet {
  readonly devices: readonly SimulatedDevice[];
  #isStopped = false;

  constructor({ count, firstEndpoint = FIRST_ENDPOINT, ...options }: FleetOptions) {
    const firstMac = parseInt(firstEndpoint.slice(3), 16);
    this.devices = Array.from({ length: count }, (_, index) => {
      const mac = ((firstMac + index) % 2 ** 48).toString(16).padStart(12, '0');
      return new SimulatedDevice({ ...options, endpoint: `HOP${mac}` });
    });
  }

  /** Resolves once all are registered. Rejects if one gets no socket, or `stop` comes first. */
  start(): Promise<void> {
    return this.#inBatches(async (device) => {
      if (this.#isStopped) throw new Error('The fleet was stopped before it had registered');
      await device.start();
    });
  }

  stop(): Promise<void> {
    this.#isStopped = true;
    return this.#inBatches((device) => device.stop());
  }

  async #inBatches(work: (device: SimulatedDevice) => Promise<void>): Promise<void> {
    const batches = [];
    for (let first = 0; first < this.devices.length; first += BATCH_SIZE) {
      const batch = Promise.all(this.devices.slice(first, first + BATCH_SIZE).map(work));
      batches.push(batch);
      await atMost(BATCH_WAIT_MS, batch);
    }
    await Promise.all(batches);
  }
}

/** Resolves once all devices are registered. To be able to give up earlier, use `Fleet` itself. */
export async function startFleet(options: FleetOptions): Promise<Fleet> {
  const fleet = new Fleet(options);
  try {
    await fleet.start();
  } catch (error) {
    await fleet.stop();
    throw error;
  }
  return fleet;
}
