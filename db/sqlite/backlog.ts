import { type BodyReader, ChangeChains } from './change-chains.js';
import { forEachEntry } from './journal-entry.js';
import type { Transactions } from './transactions.js';

export interface Serial {
  readonly serial: number;
}

/** What the entries of a journal mean. Each is about a _subject_: a device, an entity or a series. */
export interface Ledger<Change extends Serial> {
  /** The ids of subjects count from 1. */
  readonly ids: { readonly lastId: number };
  /** Is called once for each entry, in their order. */
  subjectOf(entries: Buffer, nameAt: number, bodyAt: number): number;
  read: BodyReader<Change>;
  /** Within a transaction. After a crash it may get the same changes again. */
  fold(subject: number, changes: readonly Change[]): void;
  /** That transaction has succeeded. */
  folded?(subject: number, hasNoneLeft: boolean): void;
}

/** A walk over some subjects in key order, to fold their changes up to a serial. */
export interface Pass {
  readonly subjects: Uint32Array;
  readonly throughSerial: number;
  /** Where the backlog ended at that serial. */
  readonly position: number;
  /** How many of the subjects are through. */
  done: number;
}

/** A journal's changes that are not yet in the keyed tables, by subject. */
export class Backlog<Change extends Serial> {
  readonly #ledger: Ledger<Change>;
  readonly #transactions: Transactions;
  readonly #chains: ChangeChains<Change>;
  #lastSerial: number;
  #subjectCount: number;

  constructor(ledger: Ledger<Change>, transactions: Transactions, foldedSerial: number) {
    this.#ledger = ledger;
    this.#transactions = transactions;
    this.#chains = new ChangeChains(ledger.read);
    this.#lastSerial = foldedSerial;
    this.#subjectCount = ledger.ids.lastId;
  }

  /** Of every subject that has ever had a change. */
  get subjectCount(): number {
    return this.#subjectCount;
  }

  /** Takes the entries of the journal's next row. Gives their count. */
  add(entries: Buffer): number {
    const before = this.#lastSerial;
    forEachEntry(entries, (nameAt, bodyAt, end) => {
      const subject = this.#ledger.subjectOf(entries, nameAt, bodyAt);
      if (subject > this.#subjectCount) this.#subjectCount = subject;
      this.#chains.add(subject, ++this.#lastSerial, entries, bodyAt, end);
    });
    return this.#lastSerial - before;
  }

  changesOf(subject: number): Change[] {
    return this.#chains.peek(subject);
  }

  /** Over all subjects, unless some are named. */
  beginPass(named?: Iterable<number>): Pass {
    const subjects = named ? Uint32Array.from(named).sort() : this.#chains.subjects();
    return { subjects, throughSerial: this.#lastSerial, position: this.#chains.position, done: 0 };
  }

  /** Frees what a finished pass over all subjects has folded. */
  release({ position }: Pass): void {
    this.#chains.release(position);
  }

  /** Folds the next changes of a pass in one transaction. A failure leaves everything as it was. */
  foldSlice(pass: Pass, maxChanges: number): void {
    const slice: { subject: number; changes: Change[] }[] = [];
    let { done } = pass;
    for (let room = maxChanges; room > 0 && done < pass.subjects.length;) {
      const subject = pass.subjects[done]!;
      const changes = this.#chains.peek(subject, room + 1);
      const firstLeft = changes.length > room ? changes.pop() : undefined;
      if (changes.length > 0) slice.push({ subject, changes });
      if ((firstLeft?.serial ?? Infinity) > pass.throughSerial) done++;
      room -= changes.length;
    }
    if (slice.length > 0) {
      this.#transactions.repeatable(() => {
        for (const { subject, changes } of slice) this.#ledger.fold(subject, changes);
      });
    }
    for (const { subject, changes } of slice) {
      const hasNoneLeft = this.#chains.drop(subject, changes.length);
      this.#ledger.folded?.(subject, hasNoneLeft);
    }
    pass.done = done;
  }
}
