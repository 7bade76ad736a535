import { parseTime } from '../../http/history/time-text.js';
import { MAX_TIME, TimeZone } from '../../support/dates.js';
import { InputError } from '../../support/errors.js';

const MAX_LENGTH = 100;
const UTC = new TimeZone('UTC');

export const INSTANT_FORMS = 'whole milliseconds, or a time such as 2026-03-02T09:15:00Z';

/** A number is milliseconds however small it is, and a time with no zone is in UTC. */
export function parseInstant(given: string): number | undefined {
  const text = given.trim();
  if (text.length > MAX_LENGTH) return undefined;
  const number = Number(text || NaN);
  if (!Number.isNaN(number)) {
    return Number.isInteger(number) && Math.abs(number) <= MAX_TIME ? number : undefined;
  }
  try {
    return parseTime(text, UTC).first;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
