import type { Store } from '../../../db/store.js';
import type { Write } from './write.js';

/** So many nodes can add records in one millisecond without meeting. */
const RANK_STRIDE = 32;

interface Pending<Record> {
  stored: Record | undefined;
  current: Record | undefined;
  writes: number;
}

/** Records that change in memory at once, and go back to what is stored where a commit fails. */
export class Documents<Record extends { readonly rank: number }> {
  /** Hears of each record that another node has saved or removed. */
  onOthersChange: ((record: Record) => void) | undefined;
  readonly #store: Store;
  readonly #collection: string;
  /** Only in a cluster, since another node's removal names no more than the rank. */
  readonly #byRank: Map<number, Record> | undefined;
  readonly #apply: (before: Record | undefined, after: Record | undefined) => void;
  readonly #pending = new Map<number, Pending<Record>>();
  #lastRank = 0;

  /** @param apply changes the memory */
  constructor(store: Store, collection: string, apply: (before?: Record, after?: Record) => void) {
    this.#store = store;
    this.#collection = collection;
    const byRank = (this.#byRank = store.cluster && new Map<number, Record>());
    this.#apply = (before, after) => {
      if (after) byRank?.set(after.rank, after);
      else byRank?.delete(before!.rank);
      apply(before, after);
    };
    store.documents.follow<Record>(collection, (key, record) => this.#takeIn(Number(key), record));
  }

  /** Oldest first. */
  async restore(revive = (record: Record): Record => record): Promise<void> {
    for await (const chunk of this.#store.documents.all<Record>(this.#collection)) {
      for (const { record } of chunk) {
        this.#apply(undefined, revive(record));
        this.#lastRank = record.rank;
      }
    }
  }

  /** It follows the time, so that it also rises past records that are gone. */
  nextRank(now: number): number {
    const least = Math.max(this.#lastRank + 1, 1000 * now);
    const nodeId = this.#store.cluster?.nodeId;
    const toOwnTurn =
      nodeId === undefined ? 0 : (nodeId + RANK_STRIDE - (least % RANK_STRIDE)) % RANK_STRIDE;
    return (this.#lastRank = least + toOwnTurn);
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

  #takeIn(rank: number, after: Record | undefined): void {
    const before = this.#byRank!.get(rank);
    if (!before && !after) return;
    this.#lastRank = Math.max(this.#lastRank, rank);
    this.#apply(before, after);
    this.onOthersChange?.((after ?? before)!);
  }
}
