import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from 'better-sqlite3';
import { messageOf } from '../../server/support/errors.js';
import { Backlog, type Ledger, type Pass, type Serial } from './backlog.js';
import { entriesOfJson } from './journal-entry.js';
import type { Transactions } from './transactions.js';

export interface FoldLimits {
  /** A fold starts when so many changes have come since the last one started. See `#fullness`. */
  foldAtChanges: number;
  /** Or so many bytes. */
  foldAtBytes: number;
  /** Changes in one transaction of a fold. A commit waits for at most one such slice. */
  sliceChanges: number;
}

export interface JournalParts extends FoldLimits {
  db: Database;
  transactions: Transactions;
  warn: (message: string) => void;
}

export interface JournalOptions<Change extends Serial> extends JournalParts {
  table: 'journal' | 'entity_journal' | 'sample_journal';
  ledger: Ledger<Change>;
}

/** While folds fail, commits are taken up to this multiple of the limits. */
const MAX_OVERDUE = 2;
/** The limits hold up to this count of subjects, and then grow with it to a multiple. */
const FEW_SUBJECTS = 25_000;
const MAX_GROWTH = 10;

/** Appends changes to a journal, and folds them into the keyed tables between commits. */
export class Journal<Change extends Serial> {
  readonly backlog: Backlog<Change>;
  readonly #options: JournalOptions<Change>;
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

  constructor(options: JournalOptions<Change>) {
    const { db, transactions, table, ledger } = options;
    this.#options = options;
    const insert = db.prepare(`INSERT INTO ${table} VALUES (?, ?)`);
    const drop = db.prepare(`DELETE FROM ${table} WHERE last_serial <= ?`);
    const markFolded = db.prepare(`UPDATE ${table}_state SET folded_serial = ?`);
    this.#insert = (lastSerial, entries) => insert.run(lastSerial, entries);
    this.#dropThrough = (serial) =>
      transactions.repeatable(() => [drop.run(serial), markFolded.run(serial)]);

    const folded = db
      .prepare<[], number>(`SELECT folded_serial FROM ${table}_state`)
      .pluck()
      .get()!;
    this.backlog = new Backlog(ledger, transactions, folded);
    const rows = db.prepare<[], Buffer | string>(
      `SELECT changes FROM ${table} ORDER BY last_serial`,
    );
    for (const row of rows.pluck().iterate())
      this.#read(typeof row === 'string' ? entriesOfJson(row) : row);
    this.#lastSerial = folded + this.#sinceFold.changes;
    this.#foldWanted = this.#lastSerial > folded;
    this.#scheduleStep();
  }

  /** Within a durable transaction. Gives what to call once that has succeeded. */
  append(entries: Uint8Array, count: number): () => void {
    // A write that adds nothing to the journal may be the one that makes room.
    if (count === 0) return () => {};
    if (this.#foldFailure !== undefined && this.#fullness() > MAX_OVERDUE) {
      throw new Error(`Storage failed: ${this.#foldFailure}`);
    }
    this.#insert(this.#lastSerial + count, entries);
    return () => {
      this.#lastSerial += count;
      this.#unread.push(entries);
      this.#scheduleStep();
    };
  }

  /** Starts a fold, however few changes there are. */
  foldSoon(): void {
    this.#foldWanted = true;
    this.#scheduleStep();
  }

  /** Puts the fold off, or goes on with it. That also tries a failed fold again. */
  holdFold(isHeld: boolean): void {
    this.#isHeld = isHeld;
    this.#scheduleStep();
  }

  /** Brings the backlog up to the last commit. */
  catchUp(): void {
    for (const entries of this.#unread.splice(0)) this.#read(entries);
  }

  /**
   * Brings into the keyed tables all that is committed for the subjects that `choose` names, or for all.
   * Resolves to the serial up to which that holds.
   */
  async settle(choose: () => Iterable<number> | undefined): Promise<number> {
    this.catchUp();
    const pass = this.backlog.beginPass(choose());
    for (;;) {
      this.backlog.foldSlice(pass, this.#options.sliceChanges);
      if (pass.done === pass.subjects.length) return pass.throughSerial;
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
      if (fold.done === fold.subjects.length) {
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

  /** A fold writes a page or more for each subject, so it waits until each has several changes. */
  #fullness(): number {
    const { changes, bytes } = this.#sinceFold;
    const { foldAtChanges, foldAtBytes } = this.#options;
    const growth = Math.min(Math.max(1, this.backlog.subjectCount / FEW_SUBJECTS), MAX_GROWTH);
    return Math.max(changes / foldAtChanges, bytes / foldAtBytes) / growth;
  }
}
