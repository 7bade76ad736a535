import { shareNews } from '../../../fleet/nodes/news.js';
import type { FaceParts } from '../../common/face.js';
import { DeviceManager } from './device-manager.js';
import { Directory } from './directory.js';
import { OtherNodes } from './other-nodes.js';
import { ProtocolManager } from './protocol-manager.js';
import type { RecordObject } from './records.js';
import { type ListListener, listenToList } from './signals.js';
import { Subscriptions } from './subscriptions.js';

/** The fleet as an AGILE gateway, apart from any transport. */
export interface Gateway {
  deviceManager: DeviceManager;
  protocolManager: ProtocolManager;
  /** Apart from the devices', so that a `Disconnect` ends none of them, and they cause no signal. */
  shieldSubscriptions: Subscriptions;
  /** To those of the subscriptions. Gives what ends it. */
  listenToRecords(listener: (record: RecordObject) => void): () => void;
  /** Gives what ends it. Meanwhile each registration has the whole list made anew. */
  listenToList(listener: ListListener): () => void;
  stop(): void;
}

/** Before the fleet starts. */
export async function openGateway(given: FaceParts): Promise<Gateway> {
  const { store, fleet, clock, logger } = given;
  const { cluster } = store;
  const subscriptions = new Subscriptions(given);
  await subscriptions.restore();
  // Also without a bus, since the shield's client may be here and its bus at another node.
  const shieldSubscriptions = new Subscriptions(given);
  const otherNodes = Object.entries({ device: subscriptions, shield: shieldSubscriptions }).flatMap(
    ([name, own]) => (cluster ? new OtherNodes({ store, cluster, clock }, own, name) : []),
  );
  for (const others of otherNodes) await others.restore();
  const parts = { store, fleet, subscriptions, directory: new Directory(given) };
  const deviceManager = new DeviceManager(parts);
  const tellEdit = shareNews<null>(cluster, 'agile list', () => deviceManager.emit('edited', true));
  deviceManager.on('edited', (isAtOtherNode) => void (isAtOtherNode || tellEdit(null)));
  return {
    deviceManager,
    shieldSubscriptions,
    stop: () => otherNodes.forEach((others) => others.stop()),
    protocolManager: new ProtocolManager(fleet),
    listenToRecords(listener) {
      subscriptions.on('record', listener);
      return () => subscriptions.off('record', listener);
    },
    listenToList: (listener) => listenToList({ ...parts, deviceManager, logger }, listener),
  };
}
