import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import type { Clock, Timer } from '../../support/clock.js';
import type { Reaction } from '../transaction.js';
import type { Counters } from './record.js';

const collection = 'subscription-counters';
const FLUSH_MS = 5000;
const UNUSED: Readonly<Counters> = { timesSent: 0, failures: 0 };
const FIRINGS_TOPIC = 'subscription firings';

type CounterStore = Pick<Store, 'commit' | 'documents' | 'cluster'>;
type Firings = [id: string, count: number, lastNotification: number | undefined][];

const later = (a: number | undefined, b: number | undefined): number | undefined =>
  (a ?? -Infinity) >= (b ?? -Infinity) ? a : b;

/**
 * The counters of all subscriptions. They are stored every few seconds, and not with each change.
 * In a cluster the leader stores them, and the others tell it of their firings.
 */
export class CounterBook {
  readonly #store: CounterStore;
  readonly #clock: Clock;
  readonly #exists: (id: string) => boolean;
  readonly #counters = new Map<string, Counters>();
  #unsaved = new Set<string>();
  /** By subscription, the firings that the leader has not been told of. */
  #untold = new Map<string, number>();
  #timer: Timer | undefined;
  #isStopped = false;

  constructor(store: CounterStore, clock: Clock, exists: (id: string) => boolean) {
    this.#store = store;
    this.#clock = clock;
    this.#exists = exists;
    store.documents.follow<Counters>(collection, (id, stored) => {
      if (!stored) return this.forget(id);
      const timesSent = stored.timesSent + (this.#untold.get(id) ?? 0);
      const lastNotification = later(stored.lastNotification, this.of(id).lastNotification);
      this.#counters.set(id, { ...stored, timesSent, lastNotification });
    });
    store.cluster?.on('changes', (changes) => {
      for (const change of store.cluster!.isLeader ? changes : []) {
        if (change.kind === 'news' && change.topic === FIRINGS_TOPIC)
          this.#add(change.content as Firings);
      }
    });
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
    const before = this.of(id);
    this.#counters.set(id, { ...before, ...changes });
    if (changes.timesSent !== undefined && this.#store.cluster?.isLeader === false) {
      this.#untold.set(id, (this.#untold.get(id) ?? 0) + changes.timesSent - before.timesSent);
    }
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

  #add(firings: Firings): void {
    for (const [id, count, last] of firings.filter(([id]) => this.#exists(id))) {
      const { timesSent, lastNotification } = this.of(id);
      this.change(id, {
        timesSent: timesSent + count,
        lastNotification: later(lastNotification, last ?? undefined),
      });
    }
  }

  #flushSoon(): void {
    this.#timer ??= this.#clock.setTimer(FLUSH_MS, () => void this.#flush());
  }

  async #flush(): Promise<void> {
    const ids = [...this.#unsaved].filter(this.#exists);
    this.#unsaved = new Set();
    this.#timer = undefined;
    const { cluster } = this.#store;
    const untold = this.#untold;
    this.#untold = new Map();
    if (ids.length === 0) return;
    if (cluster?.isLeader === false) {
      const content: Firings = [...untold].map(([id, count]) => [
        id,
        count,
        this.of(id).lastNotification,
      ]);
      // Figures alone are lost with it.
      return cluster.commit([{ kind: 'news', topic: FIRINGS_TOPIC, content }]).catch(() => {});
    }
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
