import { once } from 'node:events';
import type { Plugin, Request } from '@hapi/hapi';
import type { Cluster } from '../../../db/cluster.js';
import type { Fleet } from '../../fleet/fleet.js';
import { UnavailableError } from '../../support/errors.js';
import { forward } from './forward.js';
import { holderFor, needsDatabase, needsLeader } from './placement.js';
import type { Tunnel } from './tunnel.js';

/** Longer than the lead is ever free. It waits for other processes, so not by the injected clock. */
const LEADER_WAIT_MS = 5000;

export interface NodesOptions {
  cluster: Cluster;
  fleet: Fleet;
  /** Absent where there can be no other node. */
  tunnel: Tunnel | undefined;
  /** Resolves once this node has taken up all that a leader does. */
  leading: Promise<void>;
  faceOf: (request: Request) => string | undefined;
}

/** Makes the nodes one server. It must come before the enforcer, which needs the accounts as they are now. */
export function nodesPlugin({
  cluster,
  fleet,
  tunnel,
  leading,
  faceOf,
}: NodesOptions): Plugin<void> {
  async function leaderId(): Promise<number> {
    const signal = AbortSignal.timeout(LEADER_WAIT_MS);
    while (cluster.leaderId === undefined) {
      await once(cluster, 'members', { signal }).catch(() => {
        throw new UnavailableError('No node leads at present');
      });
    }
    if (cluster.isLeader) await leading;
    return cluster.leaderId;
  }

  async function nodeFor(request: Request): Promise<number> {
    if (needsLeader(request)) return leaderId();
    const holder = holderFor(request, fleet);
    const mayGoOn =
      holder && cluster.isAlive(holder) && !tunnel?.isIncoming(request.raw.req.socket);
    return mayGoOn ? holder : cluster.nodeId;
  }

  return {
    name: 'nodes',
    register(server) {
      server.ext('onPreAuth', async (request, h) => {
        if (!needsDatabase(request)) return h.continue;
        // So that an answer shows all that any node has acknowledged before the request.
        await cluster.caughtUp();
        const nodeId = await nodeFor(request);
        if (nodeId === cluster.nodeId) return h.continue;
        const { socket } = request.raw.req;
        if (!tunnel || tunnel.isIncoming(socket))
          throw new UnavailableError('The lead has just changed');
        const arrival = { remoteAddress: socket.remoteAddress, face: faceOf(request) };
        await forward(request, tunnel.connect(nodeId, arrival));
        return h.abandon;
      });
    },
  };
}
