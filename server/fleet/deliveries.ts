import type {
  DeliveryFilter,
  DeliveryMatch,
  DeliveryStatus,
  DeliveryStore,
  StoredDelivery,
} from '../../db/store.js';
import type { Dispatcher } from '../../workers/delivery/index.js';
import type { Clock } from '../support/clock.js';

export interface Delivery extends StoredDelivery {
  /** When its destination is tried next; absent while a try is due or under way. */
  nextTryAt?: number;
}

/** Gives those of the matches that the caller may have. It may reject, and so end the work. */
export type Sieve = (matches: DeliveryMatch[]) => Promise<DeliveryMatch[]>;

export interface DeliveriesOptions {
  store: DeliveryStore;
  dispatcher: Pick<Dispatcher, 'tryNow' | 'nextTryAt'>;
  clock: Clock;
}

/** The waiting and the dead deliveries, as an operator sees and handles them. */
export class Deliveries {
  readonly #options: DeliveriesOptions;

  constructor(options: DeliveriesOptions) {
    this.#options = options;
  }

  counts(): Promise<Record<DeliveryStatus, number>> {
    return this.#options.store.counts();
  }

  matching(filter: DeliveryFilter): AsyncIterable<DeliveryMatch[]> {
    return this.#options.store.matching(filter);
  }

  /** With its body. */
  async find(id: number): Promise<Delivery | undefined> {
    const [found] = await this.#options.store.find([id], { withBody: true });
    return found && this.#withNextTry(found);
  }

  /** Without their bodies. A page of fewer than `limit` is the last. */
  async page(filter: DeliveryFilter, limit: number, sieve: Sieve): Promise<Delivery[]> {
    const { store } = this.#options;
    const page: Delivery[] = [];
    for await (const matches of store.matching(filter)) {
      const ids = idsOf(await sieve(matches));
      // One that has arrived or died since it matched leaves room for another.
      while (ids.length > 0 && page.length < limit) {
        const found = await store.find(ids.splice(0, limit - page.length));
        for (const delivery of filter.descending ? found.reverse() : found) {
          const fits = delivery.status === (filter.status ?? delivery.status);
          if (fits) page.push(this.#withNextTry(delivery));
        }
      }
      if (page.length === limit) break;
    }
    return page;
  }

  async retry({ id, destination }: Delivery): Promise<void> {
    const { store, dispatcher, clock } = this.#options;
    await store.revive([id], clock.now());
    dispatcher.tryNow(destination.key);
  }

  /** Resolves to their count. */
  async retryAll(filter: DeliveryFilter, sieve: Sieve): Promise<number> {
    const { store, dispatcher, clock } = this.#options;
    // Once each, or a receiver that still fails would be called for every chunk.
    const tried = new Set<string>();
    let count = 0;
    for await (const matches of store.matching(filter)) {
      const chosen = await sieve(matches);
      await store.revive(idsOf(chosen.filter(({ status }) => status === 'dead')), clock.now());
      for (const { destinationKey } of chosen) {
        if (!tried.has(destinationKey)) dispatcher.tryNow(destinationKey);
        tried.add(destinationKey);
      }
      count += chosen.length;
    }
    return count;
  }

  async remove({ id }: Delivery): Promise<void> {
    await this.#options.store.discard([id]);
  }

  /** Resolves to their count. */
  async removeAll(filter: DeliveryFilter, sieve: Sieve): Promise<number> {
    const { store } = this.#options;
    let count = 0;
    for await (const matches of store.matching(filter)) {
      const ids = idsOf(await sieve(matches));
      if (ids.length > 0) count += await store.discard(ids, filter.status);
    }
    return count;
  }

  #withNextTry(delivery: StoredDelivery): Delivery {
    if (delivery.status === 'dead') return delivery;
    return { ...delivery, nextTryAt: this.#options.dispatcher.nextTryAt(delivery.destination.key) };
  }
}

const idsOf = (matches: readonly DeliveryMatch[]): number[] => matches.map(({ id }) => id);
