// What a server needs to be one of several nodes.
import { hostname } from 'node:os';
import type { Cluster } from '../../db/cluster.js';
import { openSqliteStore } from '../../db/sqlite/store.js';
import type { Store } from '../../db/store.js';
import type { NodeLink } from '../../workers/node-link.js';
import { formatAddress } from '../coap/transport.js';
import type { Logger } from '../support/logger.js';
import type { SecretBox } from '../support/secret-box.js';
import { PACKAGE } from '../support/version.js';
import type { Context, OnStop } from './context.js';
import { openDatabase } from './database.js';
import { explainSqliteError } from './sqlite-error.js';

/** @param coapPort tells apart the nodes of one machine */
export function openServerStore(context: Context, coapPort: number): Promise<Store> {
  const { settings, clock, logger } = context;
  const { dataDir, historyDays, maxDeadDeliveries } = settings;
  const keep = { historyDays, maxDeadDeliveries };
  if (!settings.databaseUrl) {
    return openSqliteStore({ dataDir, keep, clock, logger }).catch(explainSqliteError);
  }
  const name = `${hostname()}/${formatAddress({ address: settings.host, port: coapPort })}`;
  const node = { name, version: PACKAGE.version, hasRedis: !!settings.redisUrl };
  return openDatabase(context, { node, keep });
}

/** `undefined` where there can be no other node. */
export async function openLink(
  { settings: { redisUrl }, logger }: Context,
  { cluster, secrets }: { cluster: Cluster | undefined; secrets: SecretBox },
  onStop: OnStop,
): Promise<NodeLink | undefined> {
  if (!cluster || !redisUrl) return undefined;
  const { RedisLink } = await import('../../workers/redis/redis-link.js');
  const link = await RedisLink.open({ redisUrl, nodeId: cluster.nodeId, secrets, logger });
  onStop(() => Promise.resolve(link.close()));
  cluster.on('members', () => link.keepOnly((nodeId) => cluster.isAlive(nodeId)));
  return link;
}

export function logMembers(cluster: Cluster, logger: Logger): void {
  cluster.on('members', () => {
    const { nodeId, leaderId, members } = cluster;
    const nodes = members.map(({ id }) => id).join();
    logger.info({ node: nodeId, nodes, leader: leaderId }, 'These nodes are alive');
  });
}
