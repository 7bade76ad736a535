import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import { shareNews } from '../../fleet/nodes/news.js';
import type { Clock, Timer } from '../../support/clock.js';
import type { Reaction } from '../transaction.js';
import type { Counters } from './record.js';

const collection = 'subscription-counters';
const FLUSH_MS = 5000;
const UNUSED: Readonly<Counters> = { timesSent: 0, failures: 0 };
/** In a cluster, when each subscription with a throttling has last fired. */
const THROTTLED = 'subscription-throttles';

type CounterStore = Pick<Store, 'commit' | 'documents' | 'cluster'>;
/** What has happened to a subscription at a node that does not lead. */
type Untold = Pick<
  Counters,
  'timesSent' | 'lastNotification' | 'lastFailure' | 'lastFailureReason' | 'failures'
>;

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
  /** By subscription, what the leader has not been told of. */
  #untold = new Map<string, Untold>();
  readonly #tell: (untold: [string, Untold][]) => Promise<void>;
  #timer: Timer | undefined;
  #isStopped = false;

  constructor(store: CounterStore, clock: Clock, exists: (id: string) => boolean) {
    this.#store = store;
    this.#clock = clock;
    this.#exists = exists;
    store.documents.follow<Counters>(collection, (id, stored) => {
      if (!stored) return this.forget(id);
      const timesSent = stored.timesSent + (this.#untold.get(id)?.timesSent ?? 0);
      const lastNotification = later(stored.lastNotification, this.of(id).lastNotification);
      this.#counters.set(id, { ...stored, timesSent, lastNotification });
    });
    store.documents.follow<number>(THROTTLED, (id, time) => this.#takeInFiring(id, time));
    this.#tell = shareNews(store.cluster, 'subscription counters', (all: [string, Untold][]) => {
      for (const [id, untold] of store.cluster!.isLeader ? all : []) this.#add(id, untold);
    });
  }

  async restore(): Promise<void> {
    for await (const chunk of this.#store.documents.all<Counters>(collection)) {
      for (const { key, record } of chunk) this.#counters.set(key, record);
    }
    if (!this.#store.cluster) return;
    for await (const chunk of this.#store.documents.all<number>(THROTTLED)) {
      for (const { key, record } of chunk) this.#takeInFiring(key, record);
    }
  }

  of(id: string): Readonly<Counters> {
    return this.#counters.get(id) ?? UNUSED;
  }

  change(id: string, changes: Partial<Counters>): void {
    const before = this.of(id);
    this.#counters.set(id, { ...before, ...changes });
    if (this.#store.cluster?.isLeader === false) {
      const untold = this.#untold.get(id) ?? UNUSED;
      const sum = (key: 'timesSent' | 'failures'): number =>
        untold[key] + (changes[key] ?? before[key]) - before[key];
      this.#untold.set(id, {
        ...untold,
        ...changes,
        timesSent: sum('timesSent'),
        failures: sum('failures'),
      });
    }
    this.#unsaved.add(id);
    // The last tries end after the stop, while the store is still open.
    if (this.#isStopped) void this.#flush();
    else this.#flushSoon();
  }

  /** Is taken back where the write fails, which would else start a time of throttling. */
  noteFiring(id: string, reaction: Reaction, isThrottled: boolean): void {
    const { time } = reaction;
    // Of two nodes that fire it at once, the second has its commit refused, and then knows better.
    if (isThrottled && this.#store.cluster) {
      reaction.add({ kind: 'document-saved', collection: THROTTLED, key: id, record: time });
    }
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
  removalsOf(key: string): Change[] {
    const collections = this.#store.cluster ? [collection, THROTTLED] : [collection];
    return collections.map((one) => ({ kind: 'document-removed', collection: one, key }));
  }

  forget(id: string): void {
    this.#counters.delete(id);
  }

  stop(): Promise<void> {
    this.#isStopped = true;
    this.#timer?.cancel();
    return this.#flush();
  }

  #takeInFiring(id: string, time: number | undefined): void {
    if (!this.#exists(id)) return;
    const known = this.of(id);
    this.#counters.set(id, { ...known, lastNotification: later(time, known.lastNotification) });
  }

  #add(id: string, untold: Untold): void {
    if (!this.#exists(id)) return;
    const { timesSent, failures, lastNotification } = this.of(id);
    this.change(id, {
      ...untold,
      timesSent: timesSent + untold.timesSent,
      failures: failures + untold.failures,
      lastNotification: later(lastNotification, untold.lastNotification),
    });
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
    if (cluster?.isLeader === false) return this.#tell([...untold]);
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
