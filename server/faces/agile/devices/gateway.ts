import type { FaceParts } from '../../common/face.js';
import { DeviceManager } from './device-manager.js';
import { Directory } from './directory.js';
import { ProtocolManager } from './protocol-manager.js';
import type { RecordObject } from './records.js';
import { type ListListener, listenToList } from './signals.js';
import { Subscriptions } from './subscriptions.js';

/** The fleet as an AGILE gateway, apart from any transport. */
export interface Gateway {
  deviceManager: DeviceManager;
  protocolManager: ProtocolManager;
  /** To those of the subscriptions. Gives what ends it. */
  listenToRecords(listener: (record: RecordObject) => void): () => void;
  /** Gives what ends it. Meanwhile each registration has the whole list made anew. */
  listenToList(listener: ListListener): () => void;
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
    listenToRecords(listener) {
      subscriptions.on('record', listener);
      return () => subscriptions.off('record', listener);
    },
    listenToList: (listener) => listenToList({ ...parts, deviceManager, logger }, listener),
  };
}
