import type { Reaction } from '../../../context/transaction.js';
import { Bag } from '../epl/bag.js';
import type { Measure, Row } from '../epl/compiler.js';
import { toNumber } from '../epl/operators.js';
import { keyOf, type StoredMap } from './stored-map.js';
import type { Shelf } from './state.js';

/** A number, or the key of a distinct value. */
type Kept = number | string | null;

/** All that is kept of an event. One that is not counted has only its time. */
export type Entry = [time: number, group?: string, ...values: Kept[]];

interface Group {
  size: number;
  readonly bags: Bag[];
}

const windows = new WeakMap<Shelf, Window>();

function keptOf({ of, isCount, isDistinct }: Measure, row: Row): Kept {
  const value = of(row);
  if (!isCount || value === null) return toNumber(value);
  return isDistinct ? keyOf(value) : 1;
}

/** The events of a window by their number, and their aggregates by group. */
export class Window {
  readonly #measures: readonly Measure[];
  readonly #entries: StoredMap<Entry>;
  readonly #groups = new Map<string, Group>();
  /** The groups are worked out anew once the entries have had more. */
  #setbacks = -1;
  #lastNumber = 0;

  /** Versions of a rule that have one text share the entries, and so must share the aggregates. */
  static on(shelf: Shelf, measures: readonly Measure[]): Window {
    if (!windows.has(shelf)) windows.set(shelf, new Window(measures, shelf));
    return windows.get(shelf)!;
  }

  private constructor(measures: readonly Measure[], shelf: Shelf) {
    this.#measures = measures;
    this.#entries = shelf.map<Entry>('window', { ageOf: (_, key) => Number(key) });
  }

  get size(): number {
    return this.#entries.size;
  }

  get oldestTime(): number | undefined {
    return this.#entries.oldest()?.[1][0];
  }

  /** Changes nothing, so that it may throw. */
  entryOf(row: Row, group: string | undefined): Entry {
    if (group === undefined) return [row.time];
    return [row.time, group, ...this.#measures.map((measure) => keptOf(measure, row))];
  }

  groups(): ReadonlyMap<string, Readonly<Group>> {
    if (this.#setbacks === this.#entries.setbacks) return this.#groups;
    this.#setbacks = this.#entries.setbacks;
    this.#groups.clear();
    for (const [key, entry] of this.#entries.entries()) {
      this.#lastNumber = Math.max(this.#lastNumber, Number(key));
      this.#count(Number(key), entry, 1);
    }
    return this.#groups;
  }

  add(entry: Entry, reaction: Reaction): void {
    this.groups();
    this.#entries.set(String(++this.#lastNumber), entry, reaction);
    this.#count(this.#lastNumber, entry, 1);
  }

  /** Gives its group, if that has gone with it. */
  dropOldest(reaction: Reaction): string | undefined {
    const groups = this.groups();
    const [key, entry] = this.#entries.oldest()!;
    this.#entries.delete(key, reaction);
    this.#count(Number(key), entry, -1);
    return groups.has(entry[1]!) ? undefined : entry[1];
  }

  /** The bags that were given out keep their values. */
  clear(reaction: Reaction): void {
    this.#entries.clear(reaction);
    this.#groups.clear();
  }

  #count(number: number, [, name, ...values]: Entry, step: 1 | -1): void {
    if (name === undefined) return;
    let group = this.#groups.get(name);
    if (!group) this.#groups.set(name, (group = { size: 0, bags: values.map(() => new Bag()) }));
    if ((group.size += step) === 0) return void this.#groups.delete(name);
    for (const [index, value] of values.entries()) {
      if (value === null) continue;
      const key = this.#measures[index]!.isDistinct ? value : number;
      if (step < 0) group.bags[index]!.remove(key);
      else group.bags[index]!.add(key, typeof value === 'number' ? value : 0);
    }
  }
}
