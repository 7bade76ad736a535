// The writer thread: every write, and the reads that are short.
import { workerData } from 'node:worker_threads';
import { accessTables } from './access-tables.js';
import { type ContextEntries, ContextJournals } from './context/journals.js';
import type { Removal } from './context/sample-tables.js';
import { DeviceIds } from './device-ids.js';
import { DeviceLedger, isOfLife } from './device-ledger.js';
import { directTables, type TableWrite } from './direct-tables.js';
import { openForWriting, type WritableDatabase } from './files.js';
import { type FoldLimits, Journal } from './journal.js';
import { type ReceiptRow, receiptTable } from './receipts.js';
import { oldRowRemover } from './old-rows.js';
import { outboxWrites } from './outbox-queries.js';
import { registrationTables } from './registration-tables.js';
import type { Settled } from '../scans.js';
import { serveCalls, warn } from './thread.js';
import { Transactions } from './transactions.js';
import { ValueTables } from './value-tables.js';

export interface WriterSettings extends FoldLimits {
  dataDir: string;
  /** Past this size the database behaves as on a full disk. */
  maxDatabasePages?: number;
}

/** The changes of one transaction. */
export interface EncodedBatch {
  entries: Uint8Array;
  entryCount: number;
  context?: ContextEntries;
  receipts: ReceiptRow;
  /** A JSON array. */
  tableWrites: string;
}

const PROBE_BYTES = 256 * 1024;

export type WriterApi = ReturnType<typeof openWriter>;

function openWriter(
  file: WritableDatabase,
  { maxDatabasePages, ...limits }: Omit<WriterSettings, 'dataDir'>,
) {
  const { db } = file;
  if (maxDatabasePages) db.pragma(`max_page_count = ${maxDatabasePages}`);
  const transactions = new Transactions(db);
  const ids = new DeviceIds(db);
  const values = new ValueTables(db);
  const registrations = registrationTables(db);
  const tables = directTables(db);
  const access = accessTables(db);
  const outbox = outboxWrites(db);
  const removeOldRows = oldRowRemover(db);
  const receipts = receiptTable(db);
  const parts = { db, transactions, warn, ...limits };
  const ledger = new DeviceLedger(ids, values, registrations);
  const journal = new Journal({ ...parts, table: 'journal', ledger });
  let context: ContextJournals | undefined;
  const usedContext = (): ContextJournals => (context ??= new ContextJournals(parts));

  const durably =
    <Args extends unknown[], Result>(write: (...args: Args) => Result) =>
    (...args: Args): Result =>
      transactions.durable(() => write(...args));

  async function settleDevice(endpoint: string): Promise<Settled | undefined> {
    let device: number | undefined;
    const serial = await journal.settle(() => {
      device = ids.find(endpoint);
      return device === undefined ? [] : [device];
    });
    return device === undefined ? undefined : { subject: device, serial };
  }

  function commit(batch: EncodedBatch): void {
    journal.holdFold(false);
    (batch.context ? usedContext() : context)?.resumeFolds();
    let keepers;
    try {
      keepers = transactions.durable(() => {
        if (batch.receipts[1].length > 0) receipts.add(...batch.receipts);
        (JSON.parse(batch.tableWrites) as TableWrite[]).forEach(tables.write);
        return [
          journal.append(batch.entries, batch.entryCount),
          batch.context && usedContext().append(batch.context),
        ];
      });
    } catch (error) {
      if (batch.context) usedContext().forgetKeys();
      throw error;
    }
    for (const keep of keepers) keep?.();
  }

  return {
    ...tables,
    addObserver: durably(tables.addObserver),
    removeRequests: durably(tables.removeRequests),
    markDead: durably(tables.markDead),
    reviveDeliveries: durably(outbox.reviveDeliveries),
    discardDeliveries: durably(outbox.discardDeliveries),
    discardDeadThrough: durably(outbox.discardDeadThrough),
    removeOldRows: (...args: Parameters<typeof removeOldRows>) =>
      transactions.repeatable(() => removeOldRows(...args)),

    ...access,
    saveAccount: durably(access.saveAccount),
    removeAccount: durably(access.removeAccount),
    changeTokens: durably(access.changeTokens),
    appendAudit: durably(access.appendAudit),

    commit,
    newestReceipts: receipts.newest,
    foldSoon(): void {
      journal.foldSoon();
      context?.foldSoon();
    },
    settleDevice,
    /** Throws unless there is room for a fold and for some commits. */
    async checkRoom(): Promise<void> {
      await journal.settle(() => undefined);
      await context?.settleAll();
      const key = { collection: 'storage', key: 'probe' };
      const record = ' '.repeat(PROBE_BYTES);
      durably(tables.write)({ kind: 'document-saved', ...key, record });
      durably(tables.write)({ kind: 'document-removed', ...key });
    },
    settleRegistering: () => journal.settle(() => ledger.registering),

    /** It folds nothing, so that a start neither waits for a fold nor needs room for one. */
    registered(first: number, last: number): string | undefined {
      journal.catchUp();
      journal.holdFold(first <= ids.lastId);
      if (first > ids.lastId) return undefined;
      return registrations.registered(first, last, (device) =>
        journal.backlog.changesOf(device).filter(isOfLife),
      );
    },
    async displayName(endpoint: string) {
      const settled = await settleDevice(endpoint);
      return settled && registrations.displayName(settled.subject);
    },
    async setDisplayName(endpoint: string, displayName: string) {
      const settled = await settleDevice(endpoint);
      return !!settled && durably(registrations.setDisplayName)(settled.subject, displayName);
    },
    async lastAddress(endpoint: string) {
      const settled = await settleDevice(endpoint);
      return settled && registrations.lastAddress(settled.subject);
    },
    async latest(endpoint: string, firstPath: number, lastPath: number) {
      const settled = await settleDevice(endpoint);
      return settled ? values.latest(settled.subject, firstPath, lastPath) : [];
    },

    entitiesFrom: (firstId: number) => usedContext().entitiesFrom(firstId),
    settleSeries: (key: string[]) => usedContext().settleSeries(key),
    settleManySeries: (keys: string[][]) => usedContext().settleManySeries(keys),
    removeSamples: (removal: Removal) => usedContext().removeSamples(removal),
    foldSamplesIfCalm: () => usedContext().foldSamplesIfCalm(),

    /** Answers once the files are open. */
    ready(): void {},
    close(): void {
      journal.stop();
      context?.stop();
      file.close();
    },
  };
}

const { dataDir, ...settings } = workerData as WriterSettings;
serveCalls(() => openForWriting(dataDir, (file) => openWriter(file, settings)));
