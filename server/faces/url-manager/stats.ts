import { parseDateTime } from '../../context/dates.js';
import { parsedBy, strictQuery } from '../../http/schemas.js';
import { isoMilliseconds } from '../../support/dates.js';
import { InputError } from '../../support/errors.js';
import { dateOf, type Days } from './visits.js';

/** A time stands for its day in UTC. */
function parseDate(text: string): string {
  const time = parseDateTime(text.trim());
  if (time === undefined) throw new InputError('must be a date such as 2026-03-02');
  return dateOf(time);
}

export const STATS_QUERY = strictQuery({
  from: parsedBy(parseDate).empty('').description('The first day, such as 2026-03-02'),
  to: parsedBy(parseDate).empty('').description('The last day'),
});

export function shownStats(
  mac: string,
  all: Days,
  { from, to }: { from?: string; to?: string },
): object {
  if (from && to && from > to) throw new InputError('"from" is after "to"');
  const dates = [...all.keys()].sort();
  const days = dates
    .filter((date) => date >= (from ?? date) && date <= (to ?? date))
    .map((date) => ({ date, visits: all.get(date)!.visits }));
  const last = all.get(dates.at(-1) ?? '');
  return {
    mac,
    visits: days.reduce((total, { visits }) => total + visits, 0),
    last_visit: last ? isoMilliseconds(last.lastAt) : null,
    days,
  };
}
