import { randomInt } from 'node:crypto';

const FIRST_SLOTS = 64;
const MAX_LOAD = 0.7;
const FREE = 0;

/** How keys of one kind are told apart. */
export interface KeyKind<Key> {
  hash(key: Key, seed: number): number;
  equal(a: Key, b: Key): boolean;
}

export function hashText(text: string, seed: number): number {
  let hash = seed;
  for (let at = 0; at < text.length; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

export const TEXT_KEYS: KeyKind<string> = { hash: hashText, equal: (a, b) => a === b };

/**
 * Finds items by a key that they hold, where there is one for each device. A `Map` of that size
 * misses the processor's caches some six times in a look-up, since it compares the keys of a whole
 * chain; this open table compares hashes, and so touches only the item that it finds.
 */
export class FleetIndex<Key, Item> {
  readonly #kind: KeyKind<Key>;
  readonly #keyOf: (item: Item) => Key;
  readonly #seed = randomInt(2 ** 30);
  #hashes = new Int32Array(FIRST_SLOTS);
  #items = new Array<Item | undefined>(FIRST_SLOTS);
  #size = 0;

  /** @param keyOf must give the same for an item for as long as it is in the index */
  constructor(kind: KeyKind<Key>, keyOf: (item: Item) => Key) {
    this.#kind = kind;
    this.#keyOf = keyOf;
  }

  get size(): number {
    return this.#size;
  }

  get(key: Key): Item | undefined {
    const slot = this.#slotOf(key, this.#hash(key));
    return this.#hashes[slot] === FREE ? undefined : this.#items[slot];
  }

  /** Gives the item whose place it takes. */
  put(item: Item): Item | undefined {
    if (this.#size >= this.#hashes.length * MAX_LOAD) this.#grow();
    const key = this.#keyOf(item);
    const hash = this.#hash(key);
    const slot = this.#slotOf(key, hash);
    const replaced = this.#hashes[slot] === FREE ? undefined : this.#items[slot];
    if (replaced === undefined) this.#size++;
    this.#hashes[slot] = hash;
    this.#items[slot] = item;
    return replaced;
  }

  delete(key: Key): void {
    const [hashes, items] = [this.#hashes, this.#items];
    const mask = hashes.length - 1;
    let gap = this.#slotOf(key, this.#hash(key));
    if (hashes[gap] === FREE) return;
    // Those behind it move up, unless that would put them before their own place.
    for (let slot = (gap + 1) & mask; hashes[slot] !== FREE; slot = (slot + 1) & mask) {
      if (((slot - hashes[slot]!) & mask) < ((slot - gap) & mask)) continue;
      hashes[gap] = hashes[slot]!;
      items[gap] = items[slot];
      gap = slot;
    }
    hashes[gap] = FREE;
    items[gap] = undefined;
    this.#size--;
  }

  /** As they are now, in no order. */
  all(): Item[] {
    return this.#items.filter((item) => item !== undefined);
  }

  #hash(key: Key): number {
    return this.#kind.hash(key, this.#seed) || 1;
  }

  /** The slot that holds the key, or else the free one where it belongs. */
  #slotOf(key: Key, hash: number): number {
    const hashes = this.#hashes;
    const mask = hashes.length - 1;
    let slot = hash & mask;
    while (
      hashes[slot] !== FREE &&
      (hashes[slot] !== hash || !this.#kind.equal(this.#keyOf(this.#items[slot]!), key))
    ) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  #grow(): void {
    const [hashes, items] = [this.#hashes, this.#items];
    this.#hashes = new Int32Array(2 * hashes.length);
    this.#items = new Array<Item | undefined>(2 * hashes.length);
    const mask = this.#hashes.length - 1;
    for (let old = 0; old < hashes.length; old++) {
      const hash = hashes[old]!;
      if (hash === FREE) continue;
      let slot = hash & mask;
      while (this.#hashes[slot] !== FREE) slot = (slot + 1) & mask;
      this.#hashes[slot] = hash;
      this.#items[slot] = items[old];
    }
  }
}
