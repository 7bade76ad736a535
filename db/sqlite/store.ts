import { resolve } from 'node:path';
import type { Clock, Timer } from '../../server/support/clock.js';
import { messageOf, StartupError } from '../../server/support/errors.js';
import type { Logger } from '../../server/support/logger.js';
import { AddedDeliveries } from '../added-deliveries.js';
import { Retention, type RetentionLimits } from '../retention.js';
import type { Store } from '../store.js';
import { accountStore, auditStore } from './access-stores.js';
import { contextStore } from './context/store.js';
import { deliveryStore } from './delivery-store.js';
import { GroupCommit } from './group-commit.js';
import { historyStore } from './history-store.js';
import type { FoldLimits } from './journal.js';
import type { ReaderApi } from './reader.js';
import { sweeperOf } from './sweeper.js';
import {
  deviceStore,
  documentStore,
  observerStore,
  outboxStore,
  requestStore,
} from './table-stores.js';
import { Thread } from './thread.js';
import type { WriterApi, WriterSettings } from './writer.js';

export interface SqliteStoreOptions extends Partial<WriterSettings> {
  dataDir: string;
  clock: Clock;
  logger: Logger;
  keep?: RetentionLimits;
}

const FOLD_LIMITS: FoldLimits = {
  foldAtChanges: 100_000,
  foldAtBytes: 8 * 1024 * 1024,
  sliceChanges: 500,
};

/** A fold starts at the latest so long after a commit. */
const FOLD_AFTER_MS = 5 * 60_000;
/** Samples that come slowly are folded this often, for those who read the view. */
const FOLD_SAMPLES_AFTER_MS = 15_000;
const CHECK_ROOM_EVERY_MS = 1000;

/** Opens the store in a data folder, making both if need be. Throws a `StartupError`. */
export async function openSqliteStore(options: SqliteStoreOptions): Promise<Store> {
  const { clock, logger, keep, ...given } = options;
  const dataDir = resolve(given.dataDir);
  const settings: WriterSettings = { ...FOLD_LIMITS, ...given, dataDir };
  const writer = new Thread<WriterApi>(new URL('writer.js', import.meta.url), settings, logger);
  const reader = new Thread<ReaderApi>(new URL('reader.js', import.meta.url), dataDir, logger);
  try {
    await writer.call('ready');
  } catch (error) {
    await writer.close();
    throw new StartupError(messageOf(error));
  }

  const retention = new Retention({ ...keep, sweeper: sweeperOf(writer, reader), clock, logger });

  let closing: Promise<void> | undefined;
  const warnOfFold = (err: unknown): void => logger.warn({ err }, 'A fold did not start');
  let foldTimer: Timer | undefined;
  function foldOldChanges(): void {
    foldTimer = undefined;
    writer.call('foldSoon').catch(warnOfFold);
  }

  let samplesTimer: Timer | undefined;
  function foldSamplesSoon(): void {
    if (closing) return;
    samplesTimer ??= clock.setTimer(FOLD_SAMPLES_AFTER_MS, () => {
      samplesTimer = undefined;
      writer.call('foldSamplesIfCalm').then((wasCalm) => wasCalm || foldSamplesSoon(), warnOfFold);
    });
  }

  const added = new AddedDeliveries(logger);

  const commits = new GroupCommit({
    write: (batch) => writer.call('commit', batch),
    onCommitted(destinationKeys, hadSamples) {
      foldTimer ??= clock.setTimer(FOLD_AFTER_MS, foldOldChanges);
      if (hadSamples) foldSamplesSoon();
      added.announce(destinationKeys);
    },
    onFault(fault) {
      if (fault === undefined) logger.info({}, 'Storage works again');
      else logger.error({ fault }, 'Nothing can be stored');
      checkRoomSoon();
    },
  });

  let roomTimer: Timer | undefined;
  // A server that is taken out of service for its fault gets no commit that could clear it.
  function checkRoomSoon(): void {
    roomTimer?.cancel();
    if (commits.fault === undefined || closing) return;
    roomTimer = clock.setTimer(CHECK_ROOM_EVERY_MS, () => {
      writer.call('checkRoom').then(() => commits.clearFault(), checkRoomSoon);
    });
  }

  async function close(): Promise<void> {
    retention.stop();
    await commits.close();
    foldTimer?.cancel();
    samplesTimer?.cancel();
    roomTimer?.cancel();
    // The writer goes last: only the last connection moves the WAL into the database file.
    await reader.close();
    await writer.close();
  }

  return {
    commit: (changes) => commits.add(changes),
    devices: deviceStore(writer, reader),
    history: retention.hideOld(historyStore(writer, reader)),
    observers: observerStore(writer),
    requests: requestStore(writer),
    outbox: {
      ...outboxStore(writer, commits),
      onAdded: added.listen,
    },
    deliveries: deliveryStore(writer, reader, added.announce),
    accounts: accountStore(writer),
    audit: auditStore(writer, reader),
    documents: documentStore(writer),
    context: retention.hideOldSamples(contextStore(writer, reader)),
    fault: () => commits.fault,
    close: () => (closing ??= close()),
  };
}
