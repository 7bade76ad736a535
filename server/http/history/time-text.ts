import {
  DAY_MS,
  HOUR_MS,
  MAX_TIME,
  MINUTE_MS,
  MONTH_NAMES,
  SECOND_MS,
  type TimeZone,
} from '../../support/dates.js';
import { InputError } from '../../support/errors.js';

/** The milliseconds that a text stands for, both inclusive: all of a day, or just one. */
export interface TimeSpan {
  first: number;
  last: number;
}

type Fields = Partial<Record<string, string>>;

const FIRST_EPOCH_MILLISECONDS = 1e11;

const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?';
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const MONTH_NAME = String.raw`(?<monthName>[a-z]{3,9})\.?`;
const YEAR = String.raw`(?<year>\d{4})`;
const DATES = [
  String.raw`${YEAR}[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)`,
  String.raw`${YEAR}(?<month>\d\d)(?<day>\d\d)`,
  `${WEEKDAY}${MONTH_NAME} ${DAY}(?:, ?| )${YEAR}`,
  `${WEEKDAY}${DAY}[ -]${MONTH_NAME},?[ -]${YEAR}`,
  String.raw`(?<one>\d\d?)[-/.](?<other>\d\d?)[-/.]${YEAR}`,
];
const CLOCK =
  String.raw`(?<hour>\d\d?)(?::?(?<minute>\d\d)(?::?(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?)?` +
  String.raw`(?: ?(?<half>[ap])\.?m\.?)?`;
// In a query, a `+` that was not encoded arrives as a space. It needs minutes before it, or "9 10"
// would be nine o'clock, ten hours east.
const OFFSET = String.raw`(?<sign> ?[+-]|(?<=[:.,\d]\d\d|[.,]\d) )(?<offsetHours>\d\d?)(?::?(?<offsetMinutes>\d\d))?`;
const ZONE = `(?: ?(?<utc>z|utc|gmt))?(?:${OFFSET})?`;
const SPELLINGS = DATES.map((date) => new RegExp(`^${date}(?:(?:t|,? (?:at )?)${CLOCK}${ZONE})?$`));

/**
 * Reads a time as programs print it and as people type it. One without an offset is in `zone`.
 * The message of the `InputError` goes on from the name of the field.
 */
export function parseTime(given: string, zone: TimeZone): TimeSpan {
  const text = given.replace(/\s+/g, ' ').trim().toLowerCase();
  if (/^\d+(\.\d+)?$/.test(text)) return epochSpan(text);

  const fields: Fields | undefined = SPELLINGS.map((one) => one.exec(text)).find(Boolean)?.groups;
  if (!fields) {
    throw new InputError(
      'is not a time: give epoch seconds or milliseconds, 2026-03-02, 2026-03-02T09:15:00Z ' +
        'or Mar 2, 2026 9:15:00 AM',
    );
  }
  const midnight = wallMidnight(fields);
  if (fields.hour === undefined) {
    return { first: zone.timesOf(midnight)[0], last: zone.timesOf(midnight + DAY_MS)[0] - 1 };
  }
  const wallTime = midnight + timeOfDayMs(fields);
  const offset = offsetMs(fields);
  const [first, last] =
    offset === undefined ? zone.timesOf(wallTime) : [wallTime - offset, wallTime - offset];
  return { first, last: last + precisionMs(fields) - 1 };
}

function epochSpan(text: string): TimeSpan {
  if (/^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$/.test(text)) {
    const date = `${text.slice(0, 4)}-${text.slice(4, 6)}-${text.slice(6)}`;
    throw new InputError(`is ambiguous: ${text} can be a date or epoch seconds; write ${date}`);
  }
  const number = Number(text);
  const time = Math.round(number < FIRST_EPOCH_MILLISECONDS ? number * SECOND_MS : number);
  if (time > MAX_TIME) throw new InputError('is too large for epoch milliseconds');
  return { first: time, last: time };
}

function wallMidnight(fields: Fields): number {
  const [month, day] = monthAndDay(fields);
  const date = new Date(0);
  date.setUTCFullYear(Number(fields.year), month - 1, day);
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) {
    throw new InputError('names a date that the calendar does not have');
  }
  return date.getTime();
}

function monthAndDay({ year, month, monthName, day, one, other }: Fields): [number, number] {
  if (month) return [Number(month), Number(day)];
  if (monthName) {
    const index = MONTH_NAMES.findIndex((name) => name.toLowerCase().startsWith(monthName));
    if (index < 0) throw new InputError(`has "${monthName}", which is no English month`);
    return [index + 1, Number(day)];
  }
  const [low, high] = [Math.min(+one!, +other!), Math.max(+one!, +other!)];
  if (low > 0 && low < high && high <= 12) {
    const [a, b] = [one!.padStart(2, '0'), other!.padStart(2, '0')];
    throw new InputError(
      `is ambiguous: the day or the month can be first; write ${year}-${b}-${a} or ${year}-${a}-${b}`,
    );
  }
  return [low, high];
}

function timeOfDayMs({ hour, minute = '0', second = '0', fraction = '', half }: Fields): number {
  const hours = half ? (Number(hour) % 12) + (half === 'p' ? 12 : 0) : Number(hour);
  const milliseconds = Number(fraction.padEnd(3, '0').slice(0, 3));
  const total = hours * HOUR_MS + +minute * MINUTE_MS + +second * SECOND_MS + milliseconds;
  // ISO 8601 has 24:00 for the end of a day.
  if ((half && Number(hour) > 12) || +minute > 59 || +second > 59 || total > DAY_MS) {
    throw new InputError('names a time of day that no clock shows');
  }
  return total;
}

function offsetMs({ utc, sign, offsetHours, offsetMinutes = '0' }: Fields): number | undefined {
  if (sign === undefined) return utc ? 0 : undefined;
  if (Number(offsetHours) > 14 || +offsetMinutes > 59) {
    throw new InputError('has an offset from UTC that no time zone has');
  }
  const size = Number(offsetHours) * HOUR_MS + +offsetMinutes * MINUTE_MS;
  return sign.endsWith('-') ? -size : size;
}

/** Printed dates hide their milliseconds, so one given back stands for all of its second. */
function precisionMs({ monthName, second, fraction }: Fields): number {
  if (!monthName || fraction) return 1;
  return second ? SECOND_MS : MINUTE_MS;
}
