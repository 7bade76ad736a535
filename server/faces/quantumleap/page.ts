import type { Json } from '../../../db/context-records.js';
import { type Budget, weightOf } from '../../context/history/budget.js';

/** A row of an answer, with a value for each column of its entity. */
export interface Line {
  readonly time: number;
  readonly values: readonly Json[];
}

interface Entry<Owner> extends Line {
  readonly owner: Owner;
  readonly weight: number;
}

export interface PageOptions {
  offset: number;
  limit: number;
  /** The page is cut from the newest on. */
  descending: boolean;
}

const BYTES_PER_LINE = 64;
/** So much more than the page is held, so that sorting is rare. */
const SLACK = 1.125;

/** One page of the lines of several owners, by time and then by their rank. */
export class Page<Owner extends { rank: number }> {
  /** Once the page is full, a further owner's lines must come before this time to enter it. */
  cutoff: number | undefined;
  readonly #entries: Entry<Owner>[] = [];
  readonly #options: PageOptions;
  readonly #budget: Budget;

  constructor(options: PageOptions, budget: Budget) {
    this.#options = options;
    this.#budget = budget;
  }

  /** With the lines that the offset skips. */
  get size(): number {
    return this.#options.offset + this.#options.limit;
  }

  add(owner: Owner, { time, values }: Line): void {
    const weight = values.reduce<number>((sum, value) => sum + weightOf(value), BYTES_PER_LINE);
    this.#budget.hold(weight);
    const held = this.#entries.push({ owner, time, values, weight });
    if (held >= this.size * (this.cutoff === undefined ? 1 : SLACK)) this.#trim();
  }

  /** The lines of each owner, oldest first. */
  lines(): Map<Owner, Line[]> {
    this.#trim();
    const entries = this.#entries.slice(this.#options.offset);
    if (this.#options.descending) entries.reverse();
    const byOwner = new Map<Owner, Line[]>();
    for (const entry of entries) {
      const lines = byOwner.get(entry.owner);
      if (lines) lines.push(entry);
      else byOwner.set(entry.owner, [entry]);
    }
    return byOwner;
  }

  #trim(): void {
    const sign = this.#options.descending ? -1 : 1;
    this.#entries.sort((a, b) => sign * (a.time - b.time) || a.owner.rank - b.owner.rank);
    for (const { weight } of this.#entries.splice(this.size)) this.#budget.release(weight);
    this.cutoff = this.#entries[this.size - 1]?.time;
  }
}
