import { setImmediate as nextTurn } from 'node:timers/promises';
import { Deferred } from '../../server/support/deferred.js';
import { InputError, messageOf, UnavailableError } from '../../server/support/errors.js';
import type { DeviceChange, ReceiptChange } from '../changes.js';
import type { ContextChange } from '../context-records.js';
import { checkedTime } from '../encoding.js';
import { ByteWriter } from './byte-writer.js';
import { writeEntityEntry, writeSampleEntries } from './context/entries.js';
import type { TableWrite } from './direct-tables.js';
import { writeEntry } from './journal-entry.js';
import { writeReceipt } from './receipts.js';
import type { EncodedBatch } from './writer.js';

type Write = DeviceChange | ReceiptChange | ContextChange | TableWrite;

/**
 * While each turn of the event loop brings more calls, a transaction waits for up to so many. It
 * costs as much as some twenty changes do, and an idle server does not wait at all.
 */
const WORTHWHILE_CALLS = 128;

export interface GroupCommitOptions {
  write: (batch: EncodedBatch) => Promise<void>;
  /** Called after each transaction that succeeded. */
  onCommitted: (destinationKeys: string[], hadSamples: boolean) => void;
  /** Called when commits begin to fail, and with `undefined` when they succeed again. */
  onFault: (fault: string | undefined) => void;
}

class Batch extends Deferred {
  calls = 0;
  entryCount = 0;
  receiptTime = 0;
  readonly tableWrites: string[] = [];
  readonly destinationKeys = new Set<string>();
}

/** Gathers writes while a transaction is under way, and makes them the next one. */
export class GroupCommit {
  readonly #options: GroupCommitOptions;
  /** Those of the open batch. */
  readonly #entries = new ByteWriter();
  readonly #receipts = new ByteWriter();
  readonly #entities = new ByteWriter();
  readonly #samples = new ByteWriter();
  #open = new Batch();
  #writing: Batch | undefined;
  #isBusy = false;
  #fault: string | undefined;
  #closed = false;

  constructor(options: GroupCommitOptions) {
    this.#options = options;
  }

  get fault(): string | undefined {
    return this.#fault;
  }

  add(writes: readonly Write[]): Promise<void> {
    if (this.#closed) return Promise.reject(new UnavailableError('The store is closed'));
    if (writes.length === 0) return this.#last();
    const batch = this.#open;
    const { entryCount } = batch;
    const [entryBytes, receiptBytes] = [this.#entries.length, this.#receipts.length];
    const [entityBytes, sampleBytes] = [this.#entities.length, this.#samples.length];
    const tableWriteCount = batch.tableWrites.length;
    try {
      // At once, so that the caller may change its objects, and a bad write fails no other call.
      for (const write of writes) this.#encode(write, batch);
    } catch (error) {
      batch.entryCount = entryCount;
      batch.tableWrites.length = tableWriteCount;
      [this.#entries.length, this.#receipts.length] = [entryBytes, receiptBytes];
      [this.#entities.length, this.#samples.length] = [entityBytes, sampleBytes];
      return Promise.reject(new InputError(`Cannot be stored: ${messageOf(error)}`));
    }
    batch.calls++;
    if (!this.#isBusy) void this.#writeBatches();
    return batch.promise;
  }

  /** For where something other than a commit has shown that the store works. */
  clearFault(): void {
    this.#setFault(undefined);
  }

  /** Refuses further writes, and waits for those under way. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled([this.#last()]);
  }

  #encode(write: Write, batch: Batch): void {
    if ('endpoint' in write) {
      writeEntry(this.#entries, write);
      batch.entryCount++;
    } else if (write.kind === 'receipt') {
      writeReceipt(this.#receipts, write.receipt);
      batch.receiptTime = checkedTime(write.time);
    } else if (write.kind === 'samples') {
      writeSampleEntries(this.#samples, write);
    } else if (write.kind === 'entity-saved' || write.kind === 'entity-removed') {
      writeEntityEntry(this.#entities, write);
    } else {
      if (write.kind === 'delivery') {
        checkedTime(write.delivery.createdAt);
        batch.destinationKeys.add(write.delivery.destination.key);
      }
      batch.tableWrites.push(JSON.stringify(write));
    }
  }

  #last(): Promise<void> {
    return (this.#open.calls > 0 ? this.#open : this.#writing)?.promise ?? Promise.resolve();
  }

  async #writeBatches(): Promise<void> {
    this.#isBusy = true;
    while (this.#open.calls > 0) {
      const batch = this.#open;
      let seen: number;
      do {
        seen = batch.calls;
        await nextTurn();
      } while (batch.calls > seen && batch.calls < WORTHWHILE_CALLS);
      this.#open = new Batch();
      await this.#write((this.#writing = batch));
    }
    this.#isBusy = false;
  }

  async #write(batch: Batch): Promise<void> {
    const hasSamples = this.#samples.length > 0;
    const hasContext = hasSamples || this.#entities.length > 0;
    try {
      await this.#options.write({
        entries: this.#entries.take(),
        entryCount: batch.entryCount,
        context: hasContext ? [this.#entities.take(), this.#samples.take()] : undefined,
        receipts: [batch.receiptTime, this.#receipts.take()],
        tableWrites: `[${batch.tableWrites.join()}]`,
      });
    } catch (error) {
      this.#setFault(messageOf(error));
      return batch.reject(error);
    } finally {
      this.#writing = undefined;
    }
    this.#setFault(undefined);
    batch.resolve();
    this.#options.onCommitted([...batch.destinationKeys], hasSamples);
  }

  #setFault(fault: string | undefined): void {
    if (fault === this.#fault) return;
    this.#fault = fault;
    this.#options.onFault(fault);
  }
}
