import type { Clock, Timer } from '../../support/clock.js';

export const TREND_STEP_MS = 60_000;
const KEPT_POINTS = 6 * 60;

export interface TrendPoint {
  time: number;
  registered: number;
  /** Stored since the point before. */
  values: number;
}

/** A point a minute for the last hours, in memory. */
export class Trends {
  readonly #clock: Clock;
  readonly #totals: () => Omit<TrendPoint, 'time'>;
  readonly #points: TrendPoint[] = [];
  #valuesBefore = 0;
  #timer: Timer | undefined;

  /** @param totals its `values` count from the start */
  constructor(clock: Clock, totals: () => Omit<TrendPoint, 'time'>) {
    this.#clock = clock;
    this.#totals = totals;
  }

  /** Oldest first. */
  get points(): readonly TrendPoint[] {
    return this.#points;
  }

  start(): void {
    const { registered, values } = this.#totals();
    this.#points.push({ time: this.#clock.now(), registered, values: values - this.#valuesBefore });
    if (this.#points.length > KEPT_POINTS) this.#points.shift();
    this.#valuesBefore = values;
    this.#timer = this.#clock.setTimer(TREND_STEP_MS, () => this.start());
  }

  stop(): void {
    this.#timer?.cancel();
  }
}
