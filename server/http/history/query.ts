import Joi from 'joi';
import type { SeriesQuery } from '../../fleet/history/history.js';
import { intervalsOf } from '../../fleet/history/intervals.js';
import { type Aggregate, AGGREGATES } from '../../fleet/history/summaries.js';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, type TimeZone } from '../../support/dates.js';
import { InputError } from '../../support/errors.js';
import { idSchema, oneOf, PAGING, parsedBy, strictQuery } from '../schemas.js';
import { parseTime } from './time-text.js';

/** The query of a history route, once checked. Times and lengths are in milliseconds. */
export interface Query {
  from?: number;
  to?: number;
  limit?: number;
  page?: number;
  order?: 'asc' | 'desc';
  dateFormat?: 'homard' | 'iso';
  format?: 'json' | 'csv';
  every?: number;
  agg?: Aggregate;
  instance?: number;
}

const MAX_INTERVAL_DAYS = 3660;
const UNITS_MS: Partial<Record<string, number>> = {
  s: SECOND_MS,
  m: MINUTE_MS,
  min: MINUTE_MS,
  h: HOUR_MS,
  d: DAY_MS,
  w: 7 * DAY_MS,
};

/** The schema of a query that takes these parameters and refuses any other. */
export function querySchema(
  names: readonly (keyof Query)[],
  zone: TimeZone,
  more: Joi.SchemaMap = {},
): Joi.ObjectSchema {
  const all: Record<keyof Query, Joi.Schema> = {
    from: parsedBy((text) => parseTime(text, zone).first).description('The first time, inclusive'),
    to: parsedBy((text) => parseTime(text, zone).last).description('The last time, inclusive'),
    ...PAGING,
    order: oneOf('asc', 'desc').description('Oldest first (asc, the default) or newest first'),
    dateFormat: oneOf('homard', 'iso').description('iso gives ISO 8601 in UTC'),
    format: oneOf('json', 'csv').description('The format of the answer'),
    every: parsedBy(parseInterval).description('One row for each interval, such as 5m'),
    agg: oneOf(...AGGREGATES).description('The figure for each interval; avg by default'),
    instance: idSchema.description('The sensor instance; by default the lowest with values'),
  };
  return strictQuery({ ...Object.fromEntries(names.map((name) => [name, all[name]])), ...more })
    .with('page', 'limit')
    .with('agg', 'every')
    .custom((query: Query, helpers) => {
      const { from = -Infinity, to = Infinity } = query;
      return from > to ? helpers.message({ custom: '"from" is after "to"' }) : query;
    });
}

export function toSeriesQuery(query: Query, zone: TimeZone): SeriesQuery {
  const { from, to, limit, page = 1, order, every, agg = 'avg' } = query;
  return {
    from,
    to,
    descending: order === 'desc',
    limit,
    offset: Math.min((page - 1) * (limit ?? 0), Number.MAX_SAFE_INTEGER),
    summary: every ? { intervalStart: intervalsOf(every, zone), aggregate: agg } : undefined,
  };
}

function parseInterval(text: string): number {
  const [, count, unit = ''] = /^(\d+) ?(s|min|m|h|d|w)$/i.exec(text.trim()) ?? [];
  if (unit === 'M') {
    throw new InputError('is ambiguous: M can be minutes or months; write m for minutes, or days');
  }
  const lengthMs = Number(count) * (UNITS_MS[unit.toLowerCase()] ?? 0);
  if (!(lengthMs > 0)) throw new InputError('must be a length such as 30s, 5m, 1h, 1d or 1w');
  if (lengthMs > MAX_INTERVAL_DAYS * DAY_MS) {
    throw new InputError(`must be at most ${MAX_INTERVAL_DAYS} days`);
  }
  if (lengthMs > DAY_MS && lengthMs % DAY_MS !== 0) {
    throw new InputError('must be whole days where it is longer than a day');
  }
  return lengthMs;
}
