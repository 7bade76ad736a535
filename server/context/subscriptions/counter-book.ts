import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import type { Clock, Timer } from '../../support/clock.js';
import type { Reaction } from '../transaction.js';
import type { Counters } from './record.js';

const collection = 'subscription-counters';
const FLUSH_MS = 5000;
const UNUSED: Readonly<Counters> = { timesSent: 0, failures: 0 };

/** The counters of all subscriptions. They are stored every few seconds, and not with each change. */
export class CounterBook {
  readonly #store: Pick<Store, 'commit' | 'documents'>;
  readonly #clock: Clock;
  readonly #exists: (id: string) => boolean;
  readonly #counters = new Map<string, Counters>();
  #unsaved = new Set<string>();
  #timer: Timer | undefined;
  #isStopped = false;

  constructor(
    store: Pick<Store, 'commit' | 'documents'>,
    clock: Clock,
    exists: (id: string) => boolean,
  ) {
    this.#store = store;
    this.#clock = clock;
    this.#exists = exists;
  }

  async restore(): Promise<void> {
    for await (const chunk of this.#store.documents.all<Counters>(collection)) {
      for (const { key, record } of chunk) this.#counters.set(key, record);
    }
  }

  of(id: string): Readonly<Counters> {
    return this.#counters.get(id) ?? UNUSED;
  }

  change(id: string, changes: Partial<Counters>): void {
    this.#counters.set(id, { ...this.of(id), ...changes });
    this.#unsaved.add(id);
    // The last tries end after the stop, while the store is still open.
    if (this.#isStopped) void this.#flush();
    else this.#flushSoon();
  }

  /** Is taken back where the write fails, which would else start a time of throttling. */
  noteFiring(id: string, reaction: Reaction): void {
    const { time } = reaction;
    const before = this.of(id);
    this.change(id, { timesSent: before.timesSent + 1, lastNotification: time });
    reaction.onFailure(() => {
      const { timesSent, lastNotification: last } = this.of(id);
      const lastNotification = last === time ? before.lastNotification : last;
      if (timesSent > 0) this.change(id, { timesSent: timesSent - 1, lastNotification });
    });
  }

  noteFailure(id: string, lastFailureReason: string, lastFailure: number): void {
    this.change(id, { lastFailure, lastFailureReason, failures: this.of(id).failures + 1 });
  }

  /** For the commit that removes the subscription. `forget` follows that. */
  removalOf(key: string): Change {
    return { kind: 'document-removed', collection, key };
  }

  forget(id: string): void {
    this.#counters.delete(id);
  }

  stop(): Promise<void> {
    this.#isStopped = true;
    this.#timer?.cancel();
    return this.#flush();
  }

  #flushSoon(): void {
    this.#timer ??= this.#clock.setTimer(FLUSH_MS, () => void this.#flush());
  }

  async #flush(): Promise<void> {
    const ids = [...this.#unsaved].filter(this.#exists);
    this.#unsaved = new Set();
    this.#timer = undefined;
    if (ids.length === 0) return;
    try {
      await this.#store.commit(
        ids.map((key) => ({ kind: 'document-saved', collection, key, record: this.of(key) })),
      );
    } catch {
      // The store reports its own fault.
      for (const id of ids) this.#unsaved.add(id);
      if (!this.#isStopped) this.#flushSoon();
    }
  }
}
