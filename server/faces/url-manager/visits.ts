import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import { isoMilliseconds } from '../../support/dates.js';

const DAYS_PER_COMMIT = 1000;

/** A day's counter, as it is on disk: only add optional keys. */
export interface Counter {
  visits: number;
  lastAt: number;
}

/** By date, such as `2026-03-02`. */
export type Days = Map<string, Counter>;

/** An entry has a collection of its own, and a day one document in it. */
const collectionOf = (mac: string): string => `url-visits/${mac}`;

export const dateOf = (time: number): string => isoMilliseconds(time).slice(0, 10);

const sum = (had: Counter | undefined, more: Counter): Counter => ({
  visits: (had?.visits ?? 0) + more.visits,
  lastAt: Math.max(had?.lastAt ?? more.lastAt, more.lastAt),
});

/** Counts in memory, and adds to the store on `save`. No two asynchronous calls may overlap. */
export class Visits {
  readonly #store: Store;
  readonly #unsaved = new Map<string, Days>();

  constructor(store: Store) {
    this.#store = store;
  }

  count(mac: string, time: number): void {
    this.#add(mac, dateOf(time), { visits: 1, lastAt: time });
  }

  /** Where it rejects, the rest is kept for the next call. */
  async save(): Promise<void> {
    const macs = [...this.#unsaved.keys()];
    while (macs.length > 0) await this.#saveEntries(macs.splice(0, DAYS_PER_COMMIT));
  }

  async days(mac: string): Promise<Days> {
    const days: Days = new Map();
    for await (const chunk of this.#store.documents.all<Counter>(collectionOf(mac))) {
      for (const { key, record } of chunk) days.set(key, record);
    }
    for (const [date, more] of this.#unsaved.get(mac) ?? []) {
      days.set(date, sum(days.get(date), more));
    }
    return days;
  }

  /** What takes an entry's visits out of the store. `forget` is to follow their commit. */
  async removals(mac: string): Promise<Change[]> {
    const collection = collectionOf(mac);
    const dates = [...(await this.days(mac)).keys()];
    return dates.map((key) => ({ kind: 'document-removed', collection, key }));
  }

  forget(mac: string): void {
    this.#unsaved.delete(mac);
  }

  #add(mac: string, date: string, more: Counter): void {
    const days = this.#unsaved.get(mac) ?? new Map<string, Counter>();
    this.#unsaved.set(mac, days.set(date, sum(days.get(date), more)));
  }

  async #saveEntries(macs: readonly string[]): Promise<void> {
    const taken = macs.flatMap((mac) =>
      [...this.#unsaved.get(mac)!].map(([date, more]) => ({ mac, date, more })),
    );
    for (const mac of macs) this.forget(mac);
    try {
      const changes = taken.map(async ({ mac, date: key, more }): Promise<Change> => {
        const collection = collectionOf(mac);
        const had = await this.#store.documents.find<Counter>(collection, key);
        return { kind: 'document-saved', collection, key, record: sum(had, more) };
      });
      await this.#store.commit(await Promise.all(changes));
    } catch (error) {
      for (const { mac, date, more } of taken) this.#add(mac, date, more);
      throw error;
    }
  }
}
