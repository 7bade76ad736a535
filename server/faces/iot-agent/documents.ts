import type { DocumentStore } from '../../../db/store.js';
import type { Write } from './write.js';

interface Pending<Record> {
  stored: Record | undefined;
  current: Record | undefined;
  writes: number;
}

/** Records that change in memory at once, and go back to what is stored where a commit fails. */
export class Documents<Record extends { readonly rank: number }> {
  readonly #collection: string;
  readonly #apply: (before: Record | undefined, after: Record | undefined) => void;
  readonly #pending = new Map<number, Pending<Record>>();
  #lastRank = 0;

  /** @param apply changes the memory */
  constructor(collection: string, apply: (before?: Record, after?: Record) => void) {
    this.#collection = collection;
    this.#apply = apply;
  }

  /** Oldest first. */
  async restore(store: DocumentStore, revive = (record: Record): Record => record): Promise<void> {
    for await (const chunk of store.all<Record>(this.#collection)) {
      for (const { record } of chunk) {
        this.#apply(undefined, revive(record));
        this.#lastRank = record.rank;
      }
    }
  }

  /** It follows the time, so that it also rises past records that are gone. */
  nextRank(now: number): number {
    return (this.#lastRank = Math.max(this.#lastRank + 1, 1000 * now));
  }

  change(write: Write, before: Record | undefined, after: Record | undefined): void {
    const { rank } = (after ?? before)!;
    const pending = this.#pending.get(rank) ?? { stored: before, current: before, writes: 0 };
    this.#pending.set(rank, pending);
    pending.writes++;
    pending.current = after;
    this.#apply(before, after);
    // Keys of one length have the order of their numbers.
    const place = { collection: this.#collection, key: String(rank).padStart(16, '0') };
    write.addInPlaceOfEarlier(
      pending,
      after
        ? { kind: 'document-saved', ...place, record: after }
        : { kind: 'document-removed', ...place },
    );
    write.onSettled((isStored) => {
      if (isStored) pending.stored = after;
      if (--pending.writes > 0) return;
      this.#pending.delete(rank);
      if (pending.current !== pending.stored) this.#apply(pending.current, pending.stored);
    });
  }
}
