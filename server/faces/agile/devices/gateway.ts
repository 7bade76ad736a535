import type { FaceParts } from '../../common/face.js';
import { DeviceManager } from './device-manager.js';
import { Directory } from './directory.js';
import { ProtocolManager } from './protocol-manager.js';
import { listenToSignals, type SignalListener } from './signals.js';
import { Subscriptions } from './subscriptions.js';

/** The fleet as an AGILE gateway, apart from any transport. */
export interface Gateway {
  deviceManager: DeviceManager;
  protocolManager: ProtocolManager;
  /** Gives what ends it. The fleet's events are followed only meanwhile. */
  listen(listener: SignalListener): () => void;
}

/** Before the fleet starts. */
export async function openGateway(given: FaceParts): Promise<Gateway> {
  const { store, fleet, logger } = given;
  const subscriptions = new Subscriptions(given);
  await subscriptions.restore();
  const parts = { store, fleet, subscriptions, directory: new Directory(given) };
  const deviceManager = new DeviceManager(parts);
  return {
    deviceManager,
    protocolManager: new ProtocolManager(fleet),
    listen: (listener) => listenToSignals({ ...parts, deviceManager, logger }, listener),
  };
}
