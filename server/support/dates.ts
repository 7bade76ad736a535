export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** The last time that a `Date` can hold. */
export const MAX_TIME = 8.64e15;

export const MONTH_NAMES: readonly string[] = [
  'January',
  'February',
  'March',
  'April',
  'May',
  'June',
  'July',
  'August',
  'September',
  'October',
  'November',
  'December',
];

const MAX_CACHED_DAYS = 4096;

/** The offsets of one UTC day. No zone changes its offset twice in a day. */
interface DayOffsets {
  before: number;
  changeAt: number;
  after: number;
}

/**
 * An IANA time zone. A *wall time* is what its clocks show, held as the epoch milliseconds at which
 * the clocks of UTC show the same.
 */
export class TimeZone {
  readonly #offsetFormat: Intl.DateTimeFormat | undefined;
  readonly #days = new Map<number, DayOffsets>();

  constructor(name: string) {
    if (name === 'UTC') return;
    this.#offsetFormat = new Intl.DateTimeFormat('en-US', {
      timeZone: name,
      timeZoneName: 'longOffset',
    });
  }

  wallTime(time: number): number {
    return time + this.#offsetAt(time);
  }

  /**
   * When the clocks show a wall time. The two differ in an hour that is repeated. A wall time that
   * is skipped counts as if the clocks had not yet been changed.
   */
  timesOf(wallTime: number): [first: number, last: number] {
    const early = wallTime - this.#offsetAt(wallTime - DAY_MS);
    const late = wallTime - this.#offsetAt(wallTime + DAY_MS);
    if (this.wallTime(late) !== wallTime) return [early, early];
    return this.wallTime(early) === wallTime ? [early, late] : [late, late];
  }

  #offsetAt(time: number): number {
    if (!this.#offsetFormat) return 0;
    const day = Math.floor(time / DAY_MS);
    let offsets = this.#days.get(day);
    if (!offsets) {
      if (this.#days.size >= MAX_CACHED_DAYS) this.#days.clear();
      this.#days.set(day, (offsets = this.#offsetsOfDay(day)));
    }
    return time < offsets.changeAt ? offsets.before : offsets.after;
  }

  #offsetsOfDay(day: number): DayOffsets {
    let [unchangedAt, changeAt] = [day * DAY_MS, (day + 1) * DAY_MS];
    const [before, after] = [this.#lookUpOffset(unchangedAt), this.#lookUpOffset(changeAt)];
    while (before !== after && changeAt - unchangedAt > 1) {
      const middle = unchangedAt + Math.floor((changeAt - unchangedAt) / 2);
      if (this.#lookUpOffset(middle) === before) unchangedAt = middle;
      else changeAt = middle;
    }
    return { before, changeAt, after };
  }

  #lookUpOffset(time: number): number {
    const text = this.#offsetFormat!.format(toDate(time));
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT(\D)(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
    const size = +hours * HOUR_MS + +minutes * MINUTE_MS + +seconds * SECOND_MS;
    return sign === '+' ? size : -size;
  }
}

/** `Jun 21, 2016 2:10:36 PM`. Not by `Intl`, which is slow and puts U+202F before the PM. */
export function homardDate(time: number, zone: TimeZone): string {
  const wall = toDate(zone.wallTime(time));
  const month = MONTH_NAMES[wall.getUTCMonth()]!.slice(0, 3);
  const hours = wall.getUTCHours();
  const clock = `${hours % 12 || 12}:${twoDigits(wall.getUTCMinutes())}:${twoDigits(wall.getUTCSeconds())}`;
  return `${month} ${wall.getUTCDate()}, ${wall.getUTCFullYear()} ${clock} ${hours < 12 ? 'AM' : 'PM'}`;
}

/** `2026-03-02T09:15:00+00:00` */
export function isoSeconds(time: number): string {
  return `${new Date(time).toISOString().slice(0, -'.000Z'.length)}+00:00`;
}

/** `2026-03-02T09:15:00.000Z` */
export function isoMilliseconds(time: number): string {
  return toDate(time).toISOString();
}

const toDate = (time: number): Date => new Date(Math.max(-MAX_TIME, Math.min(time, MAX_TIME)));
const twoDigits = (number: number): string => (number < 10 ? `0${number}` : `${number}`);
