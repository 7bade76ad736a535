import type { Gateway } from '../devices/gateway.js';
import { devicePathOf } from '../devices/ids.js';
import {
  DEVICE,
  DEVICE_MANAGER,
  DEVICE_MANAGER_PATH,
  PROTOCOL_MANAGER,
  ROOT,
} from './gateway-service.js';
import type { Bus } from './objects.js';

/** The gateway's signals. Those of the managers cost time for each device, so they wait to be wanted. */
export class GatewaySignals {
  readonly #gateway: Gateway;
  readonly #bus: Bus;
  #isOpen = false;
  #isListWanted = false;
  #endList?: () => void;

  constructor(gateway: Gateway, bus: Bus) {
    this.#gateway = gateway;
    this.#bus = bus;
  }

  /** For as long as the bus is there. Gives what ends it. */
  open(): () => void {
    const endRecords = this.#gateway.listenToRecords((record) => {
      this.#bus.signal(`${ROOT}/NewRecord/Subscribe`, DEVICE, 'NewSubscribeValueSignal', record);
      this.#bus.signal(devicePathOf(record.deviceID), DEVICE, 'DataChanged', record);
    });
    this.#isOpen = true;
    this.#followList();
    return () => {
      endRecords();
      this.#endList?.();
      this.#endList = undefined;
      this.#isOpen = false;
    };
  }

  /** It holds until the process ends, also when the bus has been away. */
  wantList(): void {
    this.#isListWanted = true;
    this.#followList();
  }

  #followList(): void {
    if (!this.#isOpen || !this.#isListWanted) return;
    this.#endList ??= this.#gateway.listenToList({
      devicesChanged: (devices) =>
        this.#bus.signal(DEVICE_MANAGER_PATH, DEVICE_MANAGER, 'DevicesChanged', devices),
      foundNewDevice: (overview) =>
        this.#bus.signal(`${ROOT}/NewDevice`, PROTOCOL_MANAGER, 'FoundNewDeviceSignal', overview),
    });
  }
}
