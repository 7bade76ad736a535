import type { ObserverRecord, RequestRecord } from '../records.js';
import { type RegistrationRow, toDelivery, toDevice, toRegistered } from '../rows.js';
import type {
  DeviceStore,
  DocumentStore,
  ObserverStore,
  OutboxStore,
  RequestStore,
} from '../store.js';
import { inSteps, readChunks, STEP_ROWS } from '../chunks.js';
import type { DocumentRow, RecordRow } from './direct-tables.js';
import { decodeType, decodeValue, packedRange, unpackPath } from '../encoding.js';
import type { GroupCommit } from './group-commit.js';
import type { ReaderApi } from './reader.js';
import { readReceipts } from './receipts.js';
import type { Thread } from './thread.js';
import type { WriterApi } from './writer.js';

type Writer = Thread<WriterApi>;

/** Their text stays below the size for which V8 and malloc each map fresh memory. */
const RESTORED_AT_ONCE = 200;
const READS_AHEAD = 8;

export function deviceStore(writer: Writer, reader: Thread<ReaderApi>): DeviceStore {
  return {
    async *registered() {
      let last = 0;
      const readNext = (): Promise<string | undefined> => {
        const text = writer.call('registered', last + 1, (last += RESTORED_AT_ONCE));
        // The writer reads on while this thread parses, so a failure may not be awaited yet.
        text.catch(() => {});
        return text;
      };
      const ahead = Array.from({ length: READS_AHEAD }, readNext);
      for (let text; (text = await ahead.shift());) {
        ahead.push(readNext());
        const rows = JSON.parse(text) as RegistrationRow[];
        if (rows.length > 0) yield rows.map(toRegistered);
      }
    },
    receipts: async (since, count) =>
      readReceipts(await writer.call('newestReceipts', since, count)),
    async *all() {
      await writer.call('settleRegistering');
      yield* readChunks((last) => reader.call('devicesAfter', last?.[0]), toDevice);
    },
    async find(endpoint) {
      const displayName = await writer.callSoon('displayName', endpoint);
      return displayName === undefined ? undefined : toDevice([endpoint, displayName]);
    },
    setDisplayName: (endpoint, displayName) => writer.call('setDisplayName', endpoint, displayName),
    async lastAddress(endpoint) {
      const stored = await writer.call('lastAddress', endpoint);
      if (!stored) return undefined;
      const [address, port, time] = JSON.parse(stored) as [string, number, number];
      return { address, port, time };
    },
    async latest(endpoint, path) {
      const rows = await writer.callSoon('latest', endpoint, ...packedRange(path));
      return rows.map(([packed, time, type, value]) => ({
        path: unpackPath(packed),
        type: decodeType(type),
        value: decodeValue(value),
        time,
      }));
    },
  };
}

export function observerStore(writer: Writer): ObserverStore {
  return {
    all: () =>
      readChunks(
        (last) => writer.call('observersAfter', last?.[0] ?? 0),
        ([id, record]: RecordRow) => ({ ...(JSON.parse(record) as ObserverRecord), id }),
      ),
    add: (observer) => writer.call('addObserver', JSON.stringify(observer)),
  };
}

export function requestStore(writer: Writer): RequestStore {
  return {
    unfinished: () =>
      readChunks(
        (last) => writer.call('unfinishedRequestsAfter', last?.[0] ?? 0),
        ([, record]: RecordRow) => JSON.parse(record) as RequestRecord,
      ),
    async find(id) {
      const record = await writer.call('findRequest', id);
      return record === undefined ? undefined : (JSON.parse(record) as RequestRecord);
    },
    async removeFinishedBefore(time) {
      await inSteps(() => writer.call('removeRequests', time, STEP_ROWS));
    },
  };
}

export function outboxStore(writer: Writer, commits: GroupCommit): Omit<OutboxStore, 'onAdded'> {
  return {
    waitingDestinations: () => writer.call('waitingDestinations'),
    waiting: async (destinationKey, limit) =>
      (await writer.callSoon('waitingDeliveries', destinationKey, limit)).map(toDelivery),
    remove: (ids) => commits.add(ids.length > 0 ? [{ kind: 'deliveries-removed', ids }] : []),
    recordFailure: (id, error) => commits.add([{ kind: 'delivery-failed', id, error }]),
    recordRefusal: (id, error) => commits.add([{ kind: 'delivery-refused', id, error }]),
    markDead: (destinationKey, createdBefore, error) =>
      inSteps(() => writer.call('markDead', destinationKey, createdBefore, error, STEP_ROWS)),
    dead: async (limit) => (await writer.call('deadDeliveries', limit)).map(toDelivery),
  };
}

export function documentStore(writer: Writer): DocumentStore {
  return {
    all: <Record>(collection: string) =>
      readChunks(
        (last) => writer.call('documentsAfter', collection, last?.[0]),
        ([key, record]: DocumentRow) => ({ key, record: JSON.parse(record) as Record }),
      ),
    async find<Record>(collection: string, key: string) {
      const record = await writer.call('findDocument', collection, key);
      return record === undefined ? undefined : (JSON.parse(record) as Record);
    },
    // No other process can write.
    follow() {},
  };
}
