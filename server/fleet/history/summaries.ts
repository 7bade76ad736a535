import type { MomentRecord, ValueRecord } from '../../../db/records.js';
import type { ResourceType } from '../../support/values.js';
import type { IntervalStart } from './intervals.js';

export const AGGREGATES = ['avg', 'min', 'max', 'sum', 'count'] as const;
export type Aggregate = (typeof AGGREGATES)[number];

/** One figure for each interval, in place of its values. */
export interface Summary {
  intervalStart: IntervalStart;
  aggregate: Aggregate;
}

type Reading = Pick<ValueRecord, 'type' | 'value'>;

const NUMERIC_TYPES = new Set<ResourceType>(['FLOAT', 'INTEGER', 'UNSIGNED_INTEGER']);
const CHUNK_ROWS = 1000;

export function isNumeric({ type, value }: Reading): boolean {
  return NUMERIC_TYPES.has(type) && typeof value !== 'object';
}

class Totals {
  #readings = 0;
  #numbers = 0;
  #sum = 0;
  #min = Infinity;
  #max = -Infinity;

  add(reading: Reading): void {
    this.#readings++;
    const number = isNumeric(reading) ? Number(reading.value) : NaN;
    // A sensor's NaN would wipe out the figure of its whole interval.
    if (!Number.isFinite(number)) return;
    this.#numbers++;
    this.#sum += number;
    this.#min = Math.min(this.#min, number);
    this.#max = Math.max(this.#max, number);
  }

  figure(aggregate: Aggregate): number | null {
    if (aggregate === 'count') return this.#readings;
    if (this.#numbers === 0) return null;
    const figures = { avg: this.#sum / this.#numbers, min: this.#min, max: this.#max };
    return aggregate === 'sum' ? this.#sum : figures[aggregate];
  }
}

/** Walks one series, an interval at a time. */
class Cursor {
  readonly #chunks: AsyncIterator<ValueRecord[]>;
  readonly #intervalStart: IntervalStart;
  #chunk: ValueRecord[] = [];
  #index = 0;

  constructor(series: AsyncIterable<ValueRecord[]>, intervalStart: IntervalStart) {
    this.#chunks = series[Symbol.asyncIterator]();
    this.#intervalStart = intervalStart;
  }

  /** The start of the interval of the next value; `undefined` at the end. */
  async nextInterval(): Promise<number | undefined> {
    while (this.#index === this.#chunk.length) {
      const next = await this.#chunks.next();
      if (next.done) return undefined;
      this.#chunk = next.value;
      this.#index = 0;
    }
    return this.#intervalStart(this.#chunk[this.#index]!.time);
  }

  async take(start: number): Promise<Totals> {
    const totals = new Totals();
    while ((await this.nextInterval()) === start) {
      let row: ValueRecord | undefined;
      while ((row = this.#chunk[this.#index]) && this.#intervalStart(row.time) === start) {
        totals.add(row);
        this.#index++;
      }
    }
    return totals;
  }
}

/** A row for each interval in which one of the series has a value, with a figure for each series. */
export async function* summarise(
  series: readonly AsyncIterable<ValueRecord[]>[],
  { intervalStart, aggregate }: Summary,
  page: { descending?: boolean; offset?: number; limit?: number },
): AsyncGenerator<MomentRecord[]> {
  const { descending, offset = 0, limit = Infinity } = page;
  const cursors = series.map((one) => new Cursor(one, intervalStart));
  let rows: MomentRecord[] = [];
  for (let index = 0; index < offset + limit; index++) {
    const next = await Promise.all(cursors.map((cursor) => cursor.nextInterval()));
    const starts = next.filter((start) => start !== undefined);
    if (starts.length === 0) break;
    const time = descending ? Math.max(...starts) : Math.min(...starts);
    const totals = await Promise.all(cursors.map((cursor) => cursor.take(time)));
    if (index >= offset) rows.push({ time, values: totals.map((one) => one.figure(aggregate)) });
    if (rows.length === CHUNK_ROWS) {
      yield rows;
      rows = [];
    }
  }
  if (rows.length > 0) yield rows;
}
