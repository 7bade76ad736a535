import type { Json } from '../../../../db/context-records.js';
import { type Budget, weightOf } from '../../../context/history/budget.js';
import type { Aggregate } from '../../../context/history/summaries.js';
import type { Field, Plan } from './plan.js';
import type { Taker } from './scan.js';
import { type Cells, compare } from './values.js';

/** About what a group takes beside its values. */
const BYTES_PER_GROUP = 200;

/** For each field: its value, sum or extreme so far, and how many cells have gone into that. */
interface Group {
  readonly values: Json[];
  readonly counts: number[];
}

/** Adds rows up as they come, so that only the groups are held. */
export class Groups implements Taker {
  readonly #fields: readonly Field[];
  readonly #keys: readonly number[];
  readonly #budget: Budget;
  readonly #byKey = new Map<string, Group>();

  constructor({ fields, groups = [] }: Plan, budget: Budget) {
    this.#fields = fields;
    this.#keys = [...new Set(groups)];
    this.#budget = budget;
    // Without GROUP BY, no rows still add up to one.
    if (groups.length === 0) this.#groupOf([]);
  }

  add(cells: Cells): void {
    const group = this.#groupOf(cells);
    this.#fields.forEach(({ method }, at) => {
      if (method && cells[at] !== null) this.#addTo(group, at, method, cells[at]!);
    });
  }

  /** In the order in which they first came. */
  *rows(): Generator<Cells> {
    for (const { values, counts } of this.#byKey.values()) {
      yield this.#fields.map(({ method }, at) => {
        const [value, count] = [values[at] as Json, counts[at]!];
        if (method === 'count') return count;
        return method === 'avg' && count > 0 ? (value as number) / count : value;
      });
    }
  }

  #groupOf(cells: Cells): Group {
    const key = JSON.stringify(this.#keys.map((at) => cells[at]));
    let group = this.#byKey.get(key);
    if (!group) {
      const values = this.#fields.map(({ method }, at) => (method ? null : cells[at]!));
      this.#budget.hold(BYTES_PER_GROUP + 2 * key.length + values.length * weightOf(null));
      this.#byKey.set(key, (group = { values, counts: values.map(() => 0) }));
    }
    return group;
  }

  #addTo({ values, counts }: Group, at: number, method: Aggregate, cell: Json): void {
    const had = values[at] as number | string | boolean | null;
    if (method === 'sum' || method === 'avg') {
      if (typeof cell !== 'number') return;
      values[at] = ((had as number | null) ?? 0) + cell;
    } else if (method !== 'count') {
      if (typeof cell === 'object') return;
      if (had !== null && compare(cell, had) * (method === 'min' ? 1 : -1) >= 0) return;
      this.#budget.hold(weightOf(cell) - weightOf(had));
      values[at] = cell;
    }
    counts[at]!++;
  }
}
