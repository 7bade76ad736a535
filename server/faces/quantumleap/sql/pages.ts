// ORDER BY, OFFSET and LIMIT. No row is held that cannot be in the page or before it.
import type { TimeRange } from '../../../../db/store.js';
import { type Budget, weightOf } from '../../../context/history/budget.js';
import { Heap } from './heap.js';
import type { Plan } from './plan.js';
import type { Taker } from './scan.js';
import type { Literal } from './statement.js';
import { TIME } from './tables.js';
import { type Cells, compare, sortable } from './values.js';

/** About what a sorted row takes beside its values. */
const BYTES_PER_ROW = 150;

export interface Page extends Taker {
  /** Gives the rows from the last to the first, once all are added. */
  pop(): Cells | undefined;
}

export function pageFor(plan: Plan, budget: Budget): Page {
  return plan.order.length > 0 ? new SortedPage(plan, budget) : new PlainPage(plan, budget);
}

function shownOf(cells: Cells, plan: Plan, budget: Budget): { shown: Cells; bytes: number } {
  let bytes = 0;
  const shown = plan.shown.map(({ field }) => {
    const weight = weightOf(cells[field]);
    budget.hold(weight);
    bytes += weight;
    return cells[field]!;
  });
  return { shown, bytes };
}

class PlainPage implements Page {
  readonly #plan: Plan;
  readonly #budget: Budget;
  readonly #rows: Cells[] = [];
  #seen = 0;

  constructor(plan: Plan, budget: Budget) {
    this.#plan = plan;
    this.#budget = budget;
  }

  get isDone(): boolean {
    return this.#rows.length === this.#plan.limit;
  }

  get limit(): number | undefined {
    return this.#plan.offset === 0 ? this.#plan.limit : undefined;
  }

  add(cells: Cells): void {
    if (this.isDone || this.#seen++ < this.#plan.offset) return;
    this.#rows.push(shownOf(cells, this.#plan, this.#budget).shown);
  }

  pop(): Cells | undefined {
    return this.#rows.pop();
  }
}

interface Place {
  readonly keys: readonly Literal[];
  /** Decides between equal keys, so that pages fit together. */
  readonly arrival: number;
}

/** Keeps the first rows so far in a heap, so that no step is a whole sort. */
class SortedPage implements Page {
  readonly isDone: boolean;
  readonly isDescending: boolean;
  readonly limit: number | undefined;
  readonly #plan: Plan;
  readonly #budget: Budget;
  readonly #size: number;
  readonly #isByTime: boolean;
  readonly #heap = new Heap<Place & { shown: Cells; bytes: number }>((a, b) => this.#compare(a, b));
  #arrivals = 0;

  constructor(plan: Plan, budget: Budget) {
    const { order, fields, offset, limit } = plan;
    this.#plan = plan;
    this.#budget = budget;
    this.#size = Math.min(offset + limit, Number.MAX_SAFE_INTEGER);
    this.#isByTime = fields[order[0]!.field]!.column === TIME;
    this.isDone = limit === 0;
    this.isDescending = this.#isByTime && order[0]!.isDescending;
    this.limit = this.#isByTime && order.length === 1 ? this.#size : undefined;
  }

  get range(): TimeRange | undefined {
    if (!this.#isByTime || this.#heap.size < this.#size) return undefined;
    const time = this.#heap.top!.keys[0] as number;
    return this.isDescending ? { from: time } : { to: time };
  }

  add(cells: Cells): void {
    const keys = this.#plan.order.map(({ field }) => sortable(cells[field]!));
    const arrival = this.#arrivals++;
    if (this.#heap.size === this.#size) {
      if (this.isDone || this.#compare({ keys, arrival }, this.#heap.top!) > 0) return;
      this.#budget.release(this.#heap.pop().bytes);
    }
    const keyBytes = keys.reduce<number>((sum, key) => sum + weightOf(key), BYTES_PER_ROW);
    this.#budget.hold(keyBytes);
    const { shown, bytes } = shownOf(cells, this.#plan, this.#budget);
    this.#heap.push({ keys, arrival, shown, bytes: bytes + keyBytes });
  }

  pop(): Cells | undefined {
    return this.#heap.size > this.#plan.offset ? this.#heap.pop().shown : undefined;
  }

  #compare(a: Place, b: Place): number {
    const { order } = this.#plan;
    for (let at = 0; at < order.length; at++) {
      const [x, y] = [a.keys[at] as Literal, b.keys[at] as Literal];
      if (x === y) continue;
      if (x === null || y === null) return (x === null) === order[at]!.hasNullsFirst ? -1 : 1;
      return order[at]!.isDescending ? compare(y, x) : compare(x, y);
    }
    return a.arrival - b.arrival;
  }
}
