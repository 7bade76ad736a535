import type { Failure } from './job.js';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;

const FIRST_RETRY_MS = 1000;
const MAX_RETRY_MS = 5 * MINUTE_MS;
const MAX_RETRY_AFTER_MS = HOUR_MS;

/** A delivery of this age is dead, if its destination still fails. */
export const MAX_AGE_MS = 24 * HOUR_MS;
/** But not before this much failing: after a long halt the receiver may be starting too. */
export const MIN_FAILING_MS = 5 * MINUTE_MS;
/** The time to mend a wrong password or a missing route. */
const MAX_REFUSED_AGE_MS = HOUR_MS;

/** The receiver objects to this very message. */
const BAD_MESSAGE = new Set([400, 409, 413, 414, 422]);
/** The 4xx that ask for another try. */
const TRY_LATER = new Set([408, 423, 425, 429]);

/** Doubles with each failure in a row, less up to a quarter, so that destinations drift apart. */
export function backOffMs(failures: number, maxMs = MAX_RETRY_MS): number {
  const fullMs = Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), maxMs);
  return Math.round(fullMs * (1 - Math.random() / 4));
}

/** RFC 9110 §10.2.3: seconds or a date. Anything else asks for no wait. */
export function retryAfterMs(header: string | undefined, now: number): number {
  const text = header?.trim() ?? '';
  // The asctime form names no zone, but means GMT as the others do.
  const date = /\d:\d\d \d{4}$/.test(text) ? `${text} GMT` : text;
  const waitMs = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : Date.parse(date) - now;
  return waitMs > 0 ? Math.min(waitMs, MAX_RETRY_AFTER_MS) : 0;
}

/** Whether a message is set aside as dead, so that those behind it can go. */
export function isRefusedForGood({ status = 0, denied, isFinal }: Failure, ageMs: number): boolean {
  if (isFinal || BAD_MESSAGE.has(status)) return true;
  const refused = denied ?? (status >= 300 && status < 500 && !TRY_LATER.has(status));
  return refused && ageMs >= MAX_REFUSED_AGE_MS;
}
