import { MAX_TIME } from '../../server/support/dates.js';
import { InputError, messageOf, UnavailableError } from '../../server/support/errors.js';
import type { DeviceChange } from '../changes.js';
import type { TableWrite } from './direct-tables.js';
import type { EncodedBatch } from './writer.js';

type Write = DeviceChange | TableWrite;

export interface GroupCommitOptions {
  write: (batch: EncodedBatch) => Promise<void>;
  /** Called after each transaction that succeeded. */
  onCommitted: (destinationKeys: string[]) => void;
  /** Called when commits begin to fail, and with `undefined` when they succeed again. */
  onFault: (fault: string | undefined) => void;
}

class Batch {
  readonly deviceChanges: string[] = [];
  readonly tableWrites: string[] = [];
  readonly destinationKeys = new Set<string>();
  resolve!: () => void;
  reject!: (error: unknown) => void;
  readonly promise = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}

/** Gathers writes while a transaction is under way, and makes them the next one. */
export class GroupCommit {
  readonly #options: GroupCommitOptions;
  #open: Batch | undefined;
  #writing: Batch | undefined;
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
    let texts: string[];
    try {
      // At once, so that the caller may change its objects, and a bad write fails no other call.
      texts = writes.map(encode);
    } catch (error) {
      return Promise.reject(new InputError(`Cannot be stored: ${messageOf(error)}`));
    }
    const batch = this.#open ?? this.#openBatch();
    writes.forEach((write, index) => {
      ('endpoint' in write ? batch.deviceChanges : batch.tableWrites).push(texts[index]!);
      if (write.kind === 'delivery') batch.destinationKeys.add(write.delivery.destination.key);
    });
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

  #last(): Promise<void> {
    return (this.#open ?? this.#writing)?.promise ?? Promise.resolve();
  }

  #openBatch(): Batch {
    if (!this.#writing) setImmediate(() => void this.#writeBatches());
    return (this.#open = new Batch());
  }

  async #writeBatches(): Promise<void> {
    while ((this.#writing = this.#open)) {
      const batch = this.#writing;
      this.#open = undefined;
      try {
        const { deviceChanges, tableWrites } = batch;
        await this.#options.write([
          asArray(deviceChanges),
          deviceChanges.length,
          asArray(tableWrites),
        ]);
      } catch (error) {
        this.#setFault(messageOf(error));
        batch.reject(error);
        continue;
      }
      this.#setFault(undefined);
      batch.resolve();
      this.#options.onCommitted([...batch.destinationKeys]);
    }
  }

  #setFault(fault: string | undefined): void {
    if (fault === this.#fault) return;
    this.#fault = fault;
    this.#options.onFault(fault);
  }
}

const asArray = (texts: string[]): string => `[${texts.join(',')}]`;

function encode(write: Write): string {
  // JSON would turn NaN into null, and the journal would hold what no table takes.
  if ('time' in write) checkTime(write.time);
  if (write.kind === 'delivery') checkTime(write.delivery.createdAt);
  if (write.kind === 'registered') {
    checkTime(write.registration.registeredAt);
    checkTime(write.registration.updatedAt);
  }
  return JSON.stringify(write);
}

function checkTime(time: number): void {
  if (!(Math.abs(time) <= MAX_TIME)) throw new RangeError(`${time} is not a time`);
}
