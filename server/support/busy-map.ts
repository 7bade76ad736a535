const MIN_DELETES_BETWEEN_RENEWALS = 500;

/**
 * A map for entries that come and go quickly. In V8 each table that a `Map` has outgrown keeps its
 * entries and points to the next one, so once one is in the old generation, nearly all that passes
 * through the map follows it there. A fresh copy now and then breaks that chain.
 */
export class BusyMap<Key, Value> {
  #map = new Map<Key, Value>();
  #deletes = 0;

  get size(): number {
    return this.#map.size;
  }

  get(key: Key): Value | undefined {
    return this.#map.get(key);
  }

  set(key: Key, value: Value): void {
    this.#map.set(key, value);
  }

  delete(key: Key): void {
    this.#map.delete(key);
    if (++this.#deletes < MIN_DELETES_BETWEEN_RENEWALS + 2 * this.#map.size) return;
    this.#deletes = 0;
    this.#map = new Map(this.#map);
  }

  /** As they are now. */
  values(): Value[] {
    return [...this.#map.values()];
  }
}
