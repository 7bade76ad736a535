import type { Cluster } from '../../../db/cluster.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { Devices } from './devices.js';
import type { Linker } from './linker.js';
import type { Measures } from './measures.js';
import type { Registrations } from './outside/registrations.js';

interface NodesParts {
  devices: Devices;
  linker: Linker;
  measures: Measures;
  registrations: Registrations;
  fleet: Pick<Fleet, 'followers' | 'clients'>;
}

/** Acts on what other nodes do with devices and clients. */
export function followNodes(cluster: Cluster, parts: NodesParts): void {
  const { devices, linker, measures, registrations, fleet } = parts;
  const changed = new Set<string>();
  let registered: string[] = [];
  devices.onOthersChange(({ endpoint }) => changed.add(endpoint));
  cluster.on('changes', (changes) => {
    for (const change of cluster.isLeader ? changes : []) {
      if (change.kind === 'registered') registered.push(change.endpoint);
    }
  });
  cluster.on('applied', () => {
    const stored = changed.size > 0 ? cluster.caughtUp().catch(() => {}) : undefined;
    for (const endpoint of changed) {
      for (const device of devices.named(endpoint)) registrations.watch(device);
      fleet.followers.wake(endpoint);
      const held = fleet.clients.find(endpoint)?.otherNode === 0 && devices.ownerOf(endpoint);
      // Its expressions may now remember more. The store reports its own fault.
      if (held) measures.catchUp(held, [], stored).catch(() => {});
    }
    changed.clear();
    // That node may not have known of a group or a device that was added at the same time.
    if (registered.length > 0) void linker.settleUnwatched(registered);
    registered = [];
  });
}
