import { createHash } from 'node:crypto';
import type { Json } from '../../../../db/context-records.js';
import type { Reaction } from '../../../context/transaction.js';

export const STATE_COLLECTION = 'rule-state';
const MAX_PLAIN_KEY_LENGTH = 48;
/** An iterator that is not moved keeps all earlier tables of its map alive. */
const WRITES_PER_CURSOR = 1024;

/** Tells values apart, in a size that does not depend on theirs. */
export function keyOf(value: Json | readonly (Json | undefined)[]): string {
  const text = JSON.stringify(value);
  if (text.length <= MAX_PLAIN_KEY_LENGTH) return text;
  return `#${createHash('sha256').update(text).digest('base64url').slice(0, 22)}`;
}

interface Cell<Value> {
  readonly value: Value;
  readonly weight: number;
  hasFailed?: true;
  /** What holds in its place once it has failed. */
  beneath?: Cell<Value>;
}

export interface StoredMapOptions<Value> {
  /** The order of age, for after a restart or a failed commit. */
  ageOf?: (value: Value, key: string) => number;
  /** Keeps `weight`. */
  isWeighed?: boolean;
}

/** Running state. A change joins the commit of a reaction, and is taken back where that fails. */
export class StoredMap<Value> {
  /** The characters that its values have as JSON. */
  weight = 0;
  /** Rises whenever a change is taken back. */
  setbacks = 0;
  readonly #prefix: string;
  readonly #options: StoredMapOptions<Value>;
  #cells = new Map<string, Cell<Value>>();
  #isOrdered = false;
  /** A new iterator would have to pass the holes that all removed entries have left. */
  #cursor: Iterator<string, undefined> | undefined;
  #oldestKey: string | undefined;
  #writes = 0;

  constructor(prefix: string, stored: Iterable<[string, Value]>, options: StoredMapOptions<Value>) {
    this.#prefix = prefix;
    this.#options = options;
    for (const [key, value] of stored) this.#hold(key, this.#cellOf(value));
  }

  get size(): number {
    return this.#cells.size;
  }

  get(key: string): Value | undefined {
    return this.#cells.get(key)?.value;
  }

  weightOf(key: string): number {
    return this.#cells.get(key)?.weight ?? 0;
  }

  /** Oldest first. */
  *entries(): Generator<[string, Value]> {
    this.#order();
    for (const [key, { value }] of this.#cells) yield [key, value];
  }

  oldest(): [string, Value] | undefined {
    this.#order();
    if (this.size === 0) return undefined;
    this.#oldestKey ??= (this.#cursor ??= this.#cells.keys()).next().value!;
    return [this.#oldestKey, this.get(this.#oldestKey)!];
  }

  /** An entry keeps its place in the order. */
  set(key: string, value: Value, reaction: Reaction): void {
    const [before, cell] = [this.#cells.get(key), this.#cellOf(value)];
    this.#hold(key, cell);
    const collection = STATE_COLLECTION;
    reaction.add({ kind: 'document-saved', collection, key: this.#prefix + key, record: value });
    reaction.onFailure(() => {
      cell.hasFailed = true;
      cell.beneath ??= before;
      if (this.#cells.get(key) === cell) this.#takeBack(key, cell);
    });
  }

  /** Makes the entry the youngest. */
  renew(key: string, value: Value, reaction: Reaction): void {
    const cell = this.#cells.get(key);
    if (cell) for (const step of [undefined, cell]) this.#hold(key, step);
    this.set(key, value, reaction);
  }

  delete(key: string, reaction: Reaction): void {
    const before = this.#cells.get(key);
    if (!before) return;
    this.#hold(key, undefined);
    const collection = STATE_COLLECTION;
    reaction.add({ kind: 'document-removed', collection, key: this.#prefix + key });
    reaction.onFailure(() => {
      let later = this.#cells.get(key);
      while (later?.beneath?.hasFailed) later = later.beneath;
      if (later) later.beneath ??= before;
      else this.#takeBack(key, before);
    });
  }

  clear(reaction: Reaction): void {
    for (const key of [...this.#cells.keys()]) this.delete(key, reaction);
  }

  #cellOf(value: Value): Cell<Value> {
    return { value, weight: this.#options.isWeighed ? JSON.stringify(value).length : 0 };
  }

  #takeBack(key: string, to: Cell<Value> | undefined): void {
    while (to?.hasFailed) to = to.beneath;
    this.#hold(key, to);
    this.#isOrdered = false;
    this.setbacks++;
  }

  #hold(key: string, cell: Cell<Value> | undefined): void {
    this.weight += (cell?.weight ?? 0) - this.weightOf(key);
    if (cell) this.#cells.set(key, cell);
    else this.#cells.delete(key);
    if (!cell && key === this.#oldestKey) this.#oldestKey = undefined;
    if (++this.#writes % WRITES_PER_CURSOR === 0) this.#cursor = this.#oldestKey = undefined;
  }

  #order(): void {
    const { ageOf } = this.#options;
    if (this.#isOrdered || !ageOf) return;
    const sorted = [...this.#cells].sort(([a, x], [b, y]) => ageOf(x.value, a) - ageOf(y.value, b));
    this.#cells = new Map(sorted);
    this.#cursor = this.#oldestKey = undefined;
    this.#isOrdered = true;
  }
}
