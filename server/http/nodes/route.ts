import type { ServerRoute } from '@hapi/hapi';
import type { Cluster } from '../../../db/cluster.js';
import type { Fleet } from '../../fleet/fleet.js';
import { isoMilliseconds } from '../../support/dates.js';
import { METRICS_ACTION } from '../fleet.js';
import { strictQuery } from '../schemas.js';

export const nodesRoute = ({ clients }: Fleet, cluster: Cluster | undefined): ServerRoute => ({
  method: 'GET',
  path: '/api/nodes',
  options: {
    description:
      'The nodes that are alive, with the count of clients that each holds; none on SQLite',
    validate: { query: strictQuery() },
    plugins: { enforcer: METRICS_ACTION },
  },
  handler() {
    if (!cluster) return [];
    const counts = new Map<number, number>();
    for (const { otherNode } of clients.unordered()) {
      const holder = otherNode || cluster.nodeId;
      counts.set(holder, (counts.get(holder) ?? 0) + 1);
    }
    return cluster.members.map(({ startedAt, ...member }) => ({
      ...member,
      started: isoMilliseconds(startedAt),
      clients: counts.get(member.id) ?? 0,
      answers: member.id === cluster.nodeId,
    }));
  },
});
