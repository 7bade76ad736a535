import { DAY_MS, type TimeZone } from '../../support/dates.js';

/** Gives the start of the interval that holds a time. */
export type IntervalStart = (time: number) => number;

/** 5 January 1970, so that weeks begin on a Monday. */
const FIRST_MONDAY = 4 * DAY_MS;

/**
 * Intervals of whole days follow the zone's calendar. Shorter ones count from each midnight.
 * @param lengthMs below a day, or whole days
 */
export function intervalsOf(lengthMs: number, zone: TimeZone): IntervalStart {
  const calendarStepMs = Math.max(lengthMs, DAY_MS);
  return (time) => {
    const [midnight] = zone.timesOf(roundDown(zone.wallTime(time), calendarStepMs, FIRST_MONDAY));
    return lengthMs < DAY_MS ? roundDown(time, lengthMs, midnight) : midnight;
  };
}

function roundDown(time: number, stepMs: number, origin: number): number {
  return origin + Math.floor((time - origin) / stepMs) * stepMs;
}
