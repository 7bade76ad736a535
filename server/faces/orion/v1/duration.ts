import Joi from 'joi';
import { badRequest } from '../../../context/errors.js';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../support/dates.js';

export const DEFAULT_DURATION = 'PT24H';

export const DURATION = Joi.string().description('ISO 8601, such as `P1M` or `PT5S`');

const YEAR_MS = 365 * DAY_MS;
const MAX_YEARS = 1000;
const UNITS_MS = [YEAR_MS, 30 * DAY_MS, 7 * DAY_MS, DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS];

const amounts = (units: string): string =>
  [...units].map((unit) => String.raw`(?:(\d{1,12}(?:[.,]\d{1,9})?)${unit})?`).join('');
const SYNTAX = new RegExp(`^P(?=.)${amounts('YMWD')}(?:T(?=.)${amounts('HMS')})?$`, 'i');

/**
 * Throws a `ContextError`.
 * @param what names the field in that error
 */
export function durationMs(text: string, what = 'duration'): number {
  const match = SYNTAX.exec(text.trim());
  if (!match)
    throw badRequest(`syntax error in ${what} string: it is ISO 8601, such as P1M or PT5S`);
  const parts = UNITS_MS.map((unit, at) => unit * Number(match[at + 1]?.replace(',', '.') ?? 0));
  const total = Math.round(parts.reduce((sum, part) => sum + part));
  if (total > MAX_YEARS * YEAR_MS) throw badRequest(`${what} may be ${MAX_YEARS} years`);
  return total;
}
