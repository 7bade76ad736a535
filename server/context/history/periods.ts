import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../support/dates.js';

/** From the largest down. */
export const UNITS = ['year', 'month', 'day', 'hour', 'minute', 'second'] as const;

export type Unit = (typeof UNITS)[number];

/** A unit of the UTC calendar; a length in milliseconds, counted from the epoch; or all time. */
export type Period = Unit | number | 'all';

const LENGTH_MS = { day: DAY_MS, hour: HOUR_MS, minute: MINUTE_MS, second: SECOND_MS };

/** The start of the period that holds a time, or of one so many `later`. That of `all` is 0. */
export function periodStart(time: number, period: Period, later = 0): number {
  if (period === 'all') return 0;
  if (period !== 'year' && period !== 'month') {
    const lengthMs = typeof period === 'number' ? period : LENGTH_MS[period];
    return (Math.floor(time / lengthMs) + later) * lengthMs;
  }
  const date = new Date(periodStart(time, 'day'));
  return date.setUTCMonth(period === 'year' ? 12 * later : date.getUTCMonth() + later, 1);
}
