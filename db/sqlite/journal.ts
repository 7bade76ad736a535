import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from 'better-sqlite3';
import { messageOf } from '../../server/support/errors.js';
import { Backlog, type BacklogParts, type Pass } from './backlog.js';
import { entriesOfJson } from './journal-entry.js';

export interface FoldLimits {
  /** A fold starts when so many changes have come since the last one started. See `#fullness`. */
  foldAtChanges: number;
  /** Or so many bytes. */
  foldAtBytes: number;
  /** Changes in one transaction of a fold. A commit waits for at most one such slice. */
  sliceChanges: number;
}

export interface JournalOptions extends FoldLimits, BacklogParts {
  db: Database;
  warn: (message: string) => void;
}

/** While folds fail, commits are taken up to this multiple of the limits. */
const MAX_OVERDUE = 2;
/** The limits hold up to this size of fleet, and then grow with it to a multiple. */
const SMALL_FLEET = 25_000;
const MAX_GROWTH = 10;

/** Appends changes to the journal, and folds them into the keyed tables between commits. */
export class Journal {
  readonly backlog: Backlog;
  readonly #options: JournalOptions;
  readonly #insert: (lastSerial: number, entries: Uint8Array) => void;
  readonly #dropThrough: (serial: number) => void;
  #lastSerial: number;
  /** Committed, and to be added to the backlog once the commit is answered. */
  readonly #unread: Uint8Array[] = [];
  #sinceFold = { changes: 0, bytes: 0 };
  #changesSinceSlice = 0;
  #foldWanted: boolean;
  #isHeld = false;
  #fold: Pass | undefined;
  #foldFailure: string | undefined;
  #nextStep: NodeJS.Immediate | undefined;

  constructor(options: JournalOptions) {
    const { db, transactions } = options;
    this.#options = options;
    const insert = db.prepare('INSERT INTO journal VALUES (?, ?)');
    const drop = db.prepare('DELETE FROM journal WHERE last_serial <= ?');
    const markFolded = db.prepare('UPDATE journal_state SET folded_serial = ?');
    this.#insert = (lastSerial, entries) => insert.run(lastSerial, entries);
    this.#dropThrough = (serial) =>
      transactions.repeatable(() => [drop.run(serial), markFolded.run(serial)]);

    const folded = db.prepare<[], number>('SELECT folded_serial FROM journal_state').pluck().get()!;
    this.backlog = new Backlog(options, folded);
    const rows = db.prepare<[], Buffer | string>(
      'SELECT changes FROM journal ORDER BY last_serial',
    );
    for (const row of rows.pluck().iterate())
      this.#read(typeof row === 'string' ? entriesOfJson(row) : row);
    this.#lastSerial = folded + this.#sinceFold.changes;
    this.#foldWanted = this.#lastSerial > folded;
    this.#scheduleStep();
  }

  /** Commits `count` entries in one transaction with `alongside`. */
  append(entries: Uint8Array, count: number, alongside: () => void): void {
    // Also after a refusal, since the step tries a failed fold again.
    this.holdFold(false);
    // A write that adds nothing to the journal may be the one that makes room.
    if (count > 0 && this.#foldFailure !== undefined && this.#fullness() > MAX_OVERDUE) {
      throw new Error(`Storage failed: ${this.#foldFailure}`);
    }
    this.#options.transactions.durable(() => {
      if (count > 0) this.#insert(this.#lastSerial + count, entries);
      alongside();
    });
    this.#lastSerial += count;
    if (count > 0) this.#unread.push(entries);
  }

  /** Starts a fold, however few changes there are. */
  foldSoon(): void {
    this.#foldWanted = true;
    this.#scheduleStep();
  }

  /** Puts the fold off, at most until the next commit. */
  holdFold(isHeld: boolean): void {
    this.#isHeld = isHeld;
    this.#scheduleStep();
  }

  /** Brings the backlog up to the last commit. */
  catchUp(): void {
    for (const entries of this.#unread.splice(0)) this.#read(entries);
  }

  /**
   * Brings into the keyed tables all that is committed for the devices that `choose` names, or for all.
   * Resolves to the serial up to which that holds.
   */
  async settle(choose: () => Iterable<number> | undefined): Promise<number> {
    this.catchUp();
    const pass = this.backlog.beginPass(choose());
    for (;;) {
      this.backlog.foldSlice(pass, this.#options.sliceChanges);
      if (pass.done === pass.devices.length) return pass.throughSerial;
      await nextTurn();
    }
  }

  /** What is not folded stays in the journal for the next start. */
  stop(): void {
    clearImmediate(this.#nextStep);
  }

  #scheduleStep(): void {
    this.#nextStep ??= setImmediate(() => {
      this.#nextStep = undefined;
      this.catchUp();
      if (!this.#isHeld) this.#foldSome();
    });
  }

  #read({ buffer, byteOffset, length }: Uint8Array): void {
    const count = this.backlog.add(Buffer.from(buffer, byteOffset, length));
    this.#sinceFold.changes += count;
    this.#sinceFold.bytes += length;
    this.#changesSinceSlice += count;
  }

  #foldSome(): void {
    const { sliceChanges, warn } = this.#options;
    const fold = (this.#fold ??= this.#startFoldIfDue());
    if (!fold) return;
    try {
      // Slices grow with the commits between them, so that a fold always gains on those.
      this.backlog.foldSlice(fold, Math.max(sliceChanges, 2 * this.#changesSinceSlice));
      if (fold.done === fold.devices.length) {
        this.#dropThrough(fold.throughSerial);
        this.backlog.release(fold);
        this.#fold = undefined;
      }
      this.#foldFailure = undefined;
      this.#scheduleStep();
    } catch (error) {
      if (this.#foldFailure === undefined) {
        warn(`The journal cannot be folded, and is kept: ${messageOf(error)}`);
      }
      this.#foldFailure = messageOf(error);
    }
    this.#changesSinceSlice = 0;
  }

  #startFoldIfDue(): Pass | undefined {
    const isDue = this.#foldWanted ? this.#sinceFold.changes > 0 : this.#fullness() >= 1;
    this.#foldWanted = false;
    if (!isDue) return undefined;
    this.#sinceFold = { changes: 0, bytes: 0 };
    this.#changesSinceSlice = 0;
    return this.backlog.beginPass();
  }

  /** A fold writes a page or more for each device, so it waits until each has several changes. */
  #fullness(): number {
    const { changes, bytes } = this.#sinceFold;
    const { foldAtChanges, foldAtBytes } = this.#options;
    const growth = Math.min(Math.max(1, this.backlog.deviceCount / SMALL_FLEET), MAX_GROWTH);
    return Math.max(changes / foldAtChanges, bytes / foldAtBytes) / growth;
  }
}
