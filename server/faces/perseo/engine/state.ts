import type { Store } from '../../../../db/store.js';
import type { Reaction } from '../../../context/transaction.js';
import { STATE_COLLECTION, StoredMap, type StoredMapOptions } from './stored-map.js';

/** The maps of one owner, such as a rule, by name. */
export class Shelf {
  readonly #owner: string;
  readonly #maps = new Map<string, unknown>();
  /** What was stored, until its map is opened. */
  readonly #restored = new Map<string, [string, unknown][]>();

  constructor(owner: string) {
    this.#owner = owner;
  }

  restore(name: string, key: string, value: unknown): void {
    if (!this.#restored.has(name)) this.#restored.set(name, []);
    this.#restored.get(name)!.push([key, value]);
  }

  /** The options count the first time. */
  map<Value>(name: string, options: StoredMapOptions<Value> = {}): StoredMap<Value> {
    if (!this.#maps.has(name)) {
      const stored = (this.#restored.get(name) ?? []) as [string, Value][];
      this.#maps.set(name, new StoredMap(`${this.#owner}/${name}/`, stored, options));
      this.#restored.delete(name);
    }
    return this.#maps.get(name) as StoredMap<Value>;
  }

  clear(reaction: Reaction): void {
    for (const name of [...this.#maps.keys(), ...this.#restored.keys()]) {
      this.map(name).clear(reaction);
    }
  }
}

/** All that the engine keeps while it runs. Neither an owner nor a map has a `/` in its name. */
export class State {
  readonly #shelves = new Map<string, Shelf>();

  async restore({ documents }: Pick<Store, 'documents'>): Promise<void> {
    for await (const chunk of documents.all(STATE_COLLECTION)) {
      for (const { key, record } of chunk) {
        const [owner, name, ...rest] = key.split('/');
        this.of(owner!).restore(name!, rest.join('/'), record);
      }
    }
  }

  owners(): string[] {
    return [...this.#shelves.keys()];
  }

  of(owner: string): Shelf {
    if (!this.#shelves.has(owner)) this.#shelves.set(owner, new Shelf(owner));
    return this.#shelves.get(owner)!;
  }

  /** What a failed commit leaves of it is dropped again at the next start. */
  drop(owner: string, reaction: Reaction): void {
    this.#shelves.get(owner)?.clear(reaction);
    this.#shelves.delete(owner);
  }
}
