import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from 'better-sqlite3';
import { messageOf } from '../../server/support/errors.js';
import type { DeviceChange } from '../changes.js';
import type { Backlog, Pass } from './backlog.js';
import type { Transactions } from './transactions.js';

export interface FoldLimits {
  /** A fold starts when so many changes have come since the last one started. */
  foldAtChanges: number;
  /** Or so many characters of JSON. */
  foldAtCharacters: number;
  /** Changes in one transaction of a fold. A commit waits for at most one such slice. */
  sliceChanges: number;
}

export interface JournalOptions extends FoldLimits {
  db: Database;
  transactions: Transactions;
  backlog: Backlog;
  warn: (message: string) => void;
}

/** While folds fail, commits are taken up to this multiple of the limits. */
const MAX_OVERDUE = 2;

interface Row {
  lastSerial: number;
  /** A JSON array of `DeviceChange`. */
  text: string;
}

/** Appends changes to the journal, and folds them into the keyed tables between commits. */
export class Journal {
  readonly #options: JournalOptions;
  readonly #insert: (row: Row) => void;
  readonly #dropThrough: (serial: number) => void;
  #lastSerial: number;
  /** Committed, and to be added to the backlog once the commit is answered. */
  #unread: Row[];
  #sinceFold = { changes: 0, characters: 0 };
  #changesSinceSlice = 0;
  #foldWanted: boolean;
  #fold: Pass | undefined;
  #foldFailure: string | undefined;
  #nextStep: NodeJS.Immediate | undefined;

  constructor(options: JournalOptions) {
    const { db, transactions } = options;
    this.#options = options;
    const insert = db.prepare('INSERT INTO journal VALUES (?, ?)');
    const drop = db.prepare('DELETE FROM journal WHERE last_serial <= ?');
    const markFolded = db.prepare('UPDATE journal_state SET folded_serial = ?');
    this.#insert = ({ lastSerial, text }) => insert.run(lastSerial, text);
    this.#dropThrough = (serial) =>
      transactions.repeatable(() => [drop.run(serial), markFolded.run(serial)]);

    this.#unread = db
      .prepare<[], Row>('SELECT last_serial AS lastSerial, changes AS text FROM journal ORDER BY 1')
      .all();
    this.#lastSerial =
      this.#unread.at(-1)?.lastSerial ??
      db.prepare<[], number>('SELECT folded_serial FROM journal_state').pluck().get()!;
    this.#foldWanted = this.#unread.length > 0;
    this.#scheduleStep();
  }

  /** Commits `count` changes, given as a JSON array, in one transaction with `alongside`. */
  append(text: string, count: number, alongside: () => void): void {
    // Also after a refusal, since the step tries a failed fold again.
    this.#scheduleStep();
    // A write that adds nothing to the journal may be the one that makes room.
    if (count > 0 && this.#foldFailure !== undefined && this.#fullness() > MAX_OVERDUE) {
      throw new Error(`Storage failed: ${this.#foldFailure}`);
    }
    const row = { lastSerial: this.#lastSerial + count, text };
    this.#options.transactions.durable(() => {
      if (count > 0) this.#insert(row);
      alongside();
    });
    this.#lastSerial = row.lastSerial;
    if (count > 0) this.#unread.push(row);
  }

  /** Starts a fold, however few changes there are. */
  foldSoon(): void {
    this.#foldWanted = true;
    this.#scheduleStep();
  }

  /**
   * Brings into the keyed tables all that is committed for the devices that `choose` names.
   * Resolves to the serial up to which that holds.
   */
  async settle(choose: () => Iterable<number>): Promise<number> {
    const { backlog, sliceChanges } = this.#options;
    this.#readRows();
    const pass = this.#passOver(choose());
    for (;;) {
      backlog.foldSlice(pass, sliceChanges);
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
      this.#readRows();
      this.#foldSome();
    });
  }

  #readRows(): void {
    for (const { lastSerial, text } of this.#unread.splice(0)) {
      const changes = JSON.parse(text) as DeviceChange[];
      let serial = lastSerial - changes.length;
      for (const change of changes) this.#options.backlog.add(change, ++serial);
      this.#sinceFold.changes += changes.length;
      this.#sinceFold.characters += text.length;
      this.#changesSinceSlice += changes.length;
    }
  }

  #foldSome(): void {
    const { backlog, sliceChanges, warn } = this.#options;
    const fold = (this.#fold ??= this.#startFoldIfDue());
    if (!fold) return;
    try {
      // Slices grow with the commits between them, so that a fold always gains on those.
      backlog.foldSlice(fold, Math.max(sliceChanges, 2 * this.#changesSinceSlice));
      if (fold.done === fold.devices.length) {
        this.#dropThrough(fold.throughSerial);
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
    this.#sinceFold = { changes: 0, characters: 0 };
    this.#changesSinceSlice = 0;
    return this.#passOver(this.#options.backlog.devices());
  }

  #fullness(): number {
    const { changes, characters } = this.#sinceFold;
    const { foldAtChanges, foldAtCharacters } = this.#options;
    return Math.max(changes / foldAtChanges, characters / foldAtCharacters);
  }

  #passOver(devices: Iterable<number>): Pass {
    return { devices: Uint32Array.from(devices).sort(), throughSerial: this.#lastSerial, done: 0 };
  }
}
