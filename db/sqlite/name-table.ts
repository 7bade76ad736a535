import { randomInt } from 'node:crypto';
import { ByteWriter } from './byte-writer.js';

/** A slot is the name's hash, its id, and where its bytes start and end. No id is 0. */
const SLOT_WORDS = 4;
const FIRST_SLOTS = 1024;
const MAX_LOAD = 0.7;

/**
 * Ids by the bytes of a name. It is a hash table in a typed array: a `Map` would need a string for
 * each look-up, and takes twice the memory.
 */
export class NameTable {
  #slots = new Int32Array(FIRST_SLOTS * SLOT_WORDS);
  readonly #names = new ByteWriter();
  readonly #seed = randomInt(2 ** 31);
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** Gives 0 for an unknown name. */
  get(bytes: Uint8Array, start: number, end: number): number {
    const [slots, names] = [this.#slots, this.#names.bytes];
    const hash = this.#hash(bytes, start, end);
    for (let at = this.#home(hash); slots[at + 1] !== 0; at = this.#after(at)) {
      if (slots[at] !== hash || slots[at + 3]! - slots[at + 2]! !== end - start) continue;
      let [own, given] = [slots[at + 2]!, start];
      while (given < end && names[own++] === bytes[given]) given++;
      if (given === end) return slots[at + 1]!;
    }
    return 0;
  }

  /** The name must be unknown. */
  add(bytes: Uint8Array, start: number, end: number, id: number): void {
    if (this.#size++ > (this.#slots.length / SLOT_WORDS) * MAX_LOAD) this.#grow();
    const nameAt = this.#names.length;
    this.#names.copy(bytes, start, end);
    this.#put(this.#hash(bytes, start, end), id, nameAt, this.#names.length);
  }

  #hash(bytes: Uint8Array, start: number, end: number): number {
    let hash = this.#seed;
    for (let at = start; at < end; at++) {
      hash = Math.imul(hash ^ bytes[at]!, 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return hash;
  }

  #home(hash: number): number {
    return Math.imul(hash, SLOT_WORDS) & (this.#slots.length - 1);
  }

  #after(at: number): number {
    return (at + SLOT_WORDS) & (this.#slots.length - 1);
  }

  #put(hash: number, id: number, nameAt: number, nameEnd: number): void {
    const slots = this.#slots;
    let at = this.#home(hash);
    while (slots[at + 1] !== 0) at = this.#after(at);
    slots[at] = hash;
    slots[at + 1] = id;
    slots[at + 2] = nameAt;
    slots[at + 3] = nameEnd;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += SLOT_WORDS) {
      if (old[at + 1] !== 0) this.#put(old[at]!, old[at + 1]!, old[at + 2]!, old[at + 3]!);
    }
  }
}
