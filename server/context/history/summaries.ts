import type { Sample } from '../../../db/context-records.js';
import { numberOf } from '../attributes.js';
import { Budget, weightOf } from './budget.js';
import { type Period, periodStart } from './periods.js';
import type { Chunks } from './streams.js';

export const AGGREGATES = ['count', 'sum', 'avg', 'min', 'max'] as const;

export type Aggregate = (typeof AGGREGATES)[number];

/** The samples of one period, added up. */
export class Summary {
  /** Of the values that are not null. */
  count = 0;
  /** How many are numbers. The next four are of these alone. */
  numbers = 0;
  sum = 0;
  sum2 = 0;
  min = Infinity;
  max = -Infinity;
  /** How often each text occurs, where that was asked for. */
  texts: Map<string, number> | undefined;
  #budget: Budget | undefined;

  /** @param time the start of the period */
  constructor(
    readonly time: number,
    readonly countsTexts = false,
  ) {}

  add(sample: Pick<Sample, 'type' | 'value'>): void {
    if (sample.value === null) return;
    this.count++;
    const number = numberOf(sample);
    if (number !== undefined) {
      this.numbers++;
      this.sum += number;
      this.sum2 += number * number;
      this.min = Math.min(this.min, number);
      this.max = Math.max(this.max, number);
    } else if (this.countsTexts && typeof sample.value === 'string') {
      const seen = (this.texts ??= new Map<string, number>()).get(sample.value) ?? 0;
      if (seen === 0) (this.#budget ??= new Budget()).hold(weightOf(sample.value));
      this.texts.set(sample.value, seen + 1);
    }
  }

  /** `undefined` where it needs numbers, and there are none. */
  aggregate(method: Aggregate): number | undefined {
    if (method === 'count') return this.count;
    if (this.numbers === 0) return undefined;
    return method === 'avg' ? this.sum / this.numbers : this[method];
  }
}

/** One summary for each period that has samples, in the samples' order. */
export async function* summarize(
  samples: Chunks<Sample>,
  period: Period,
  { countsTexts = false } = {},
): AsyncGenerator<Summary[]> {
  let open: Summary | undefined;
  for await (const chunk of samples) {
    const closed: Summary[] = [];
    for (const sample of chunk) {
      const start = periodStart(sample.time, period);
      if (open?.time !== start) {
        if (open) closed.push(open);
        open = new Summary(start, countsTexts);
      }
      open.add(sample);
    }
    if (closed.length > 0) yield closed;
  }
  if (open) yield [open];
}
