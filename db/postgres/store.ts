import type { Clock } from '../../server/support/clock.js';
import type { Logger } from '../../server/support/logger.js';
import { AddedDeliveries } from '../added-deliveries.js';
import type { Cluster } from '../cluster.js';
import { Retention, type RetentionLimits } from '../retention.js';
import type { Store } from '../store.js';
import { PostgresCluster } from './cluster.js';
import { contextStore } from './context-store.js';
import { Database } from './database.js';
import { deviceStore } from './device-store.js';
import { historyStore } from './history-store.js';
import { pruneLog } from './log.js';
import { deliveryStore, outboxStore } from './outbox-stores.js';
import type { NodeIdentity } from './seat.js';
import { sweeperOf } from './sweeper.js';
import {
  accountStore,
  auditStore,
  type Commit,
  documentStore,
  observerStore,
  requestStore,
  sharedFiles,
} from './table-stores.js';

/** By the database's time, and so not by the injected clock. */
const PRUNE_LOG_EVERY_MS = 10_000;

export interface PostgresStoreOptions {
  url: string;
  /** Stands for the secret key, which all who use the database must share. */
  keyPrint: string;
  /** Without it, this is a command at work beside the nodes. A node must call `cluster.start`. */
  node?: NodeIdentity;
  keep?: RetentionLimits;
  clock: Clock;
  logger: Logger;
}

/** Opens the store in a database, making its tables if need be. Throws a `StartupError`. */
export async function openPostgresStore(
  options: PostgresStoreOptions,
): Promise<Store & { cluster: Cluster }> {
  const { url, node, keep, clock, logger } = options;
  const database = new Database(url);
  const added = new AddedDeliveries(logger);
  const cluster = new PostgresCluster({ ...options, added, files: sharedFiles(database) });
  const { session } = cluster;
  await session.open(clock.now());

  const commit: Commit = (writes) => session.commit(writes);
  const isInCharge = (): boolean => !node || cluster.isLeader;
  const retention = new Retention({
    ...keep,
    sweeper: sweeperOf(database),
    isInCharge,
    clock,
    logger,
  });
  const pruning = setInterval(() => {
    // The session tells of a database that is away, and the next turn makes up for this one.
    if (cluster.isLeader) pruneLog(database).catch(() => {});
  }, PRUNE_LOG_EVERY_MS);

  let closing: Promise<void> | undefined;
  async function close(): Promise<void> {
    clearInterval(pruning);
    retention.stop();
    await session.close();
    await database.close();
  }

  return {
    commit,
    devices: deviceStore(database),
    history: retention.hideOld(historyStore(database)),
    observers: observerStore(database, commit),
    requests: requestStore(database),
    outbox: outboxStore(database, commit, added),
    deliveries: deliveryStore(database, commit),
    accounts: accountStore(database, commit),
    audit: auditStore(database),
    documents: documentStore(database, cluster.followDocuments),
    context: retention.hideOldSamples(contextStore(database)),
    cluster,
    fault: () => session.fault,
    close: () => (closing ??= close()),
  };
}
