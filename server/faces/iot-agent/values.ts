// Gives values the shape that their attribute's type asks for.
import type { Json } from '../../../db/context-records.js';
import { parseNumber } from '../../context/attributes.js';
import { parseDateTime } from '../../context/dates.js';
import { isoMilliseconds, MINUTE_MS } from '../../support/dates.js';

/** In seconds this is the year 5138, in milliseconds 1973. */
const FIRST_IN_MILLISECONDS = 1e11;
const YEAR_10000 = 253_402_300_800_000;
const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

export type Kind = 'number' | 'boolean' | 'other';

export function kindOf(type: string): Kind {
  if (/^(number|integer|int|float|double)$/i.test(type)) return 'number';
  return /^bool(ean)?$/i.test(type) ? 'boolean' : 'other';
}

/** A text that does not spell such a value stays as it is. */
export function typed(value: Json, kind: Kind): Json {
  if (typeof value !== 'string' || kind === 'other') return value;
  const text = value.trim();
  if (kind === 'boolean') return BOOLEANS.get(text.toLowerCase()) ?? value;
  const number = parseNumber(text);
  // A 64-bit integer comes as text, since a number would round it.
  const isRounded = /^-?\d+$/.test(text) && !Number.isSafeInteger(number);
  return number === undefined || isRounded ? value : number;
}

/** For the result of a legacy expression. Throws where it does not fit. */
export function castResult(value: Json, type: string): Json {
  if (type === 'None') return null;
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  if (/^(text|string)$/i.test(type)) return text;
  const kind = kindOf(type);
  if (kind === 'other') return value;
  const cast = kind === 'number' ? parseNumber(text.trim()) : typed(text, kind);
  if (typeof cast !== kind) throw new Error(`its result is no ${type}`);
  return /^int/i.test(type) ? Math.trunc(cast as number) : cast!;
}

/** Takes ISO 8601, or seconds or milliseconds since 1970. Throws for anything else. */
export function dateText(value: Json): string {
  const given = typed(value, 'number');
  const time =
    typeof given === 'number'
      ? Math.round(given < FIRST_IN_MILLISECONDS ? 1000 * given : given)
      : typeof given === 'string' && parseDateTime(given);
  if (typeof time !== 'number' || time < 0 || time >= YEAR_10000) {
    throw new Error('its value is no date');
  }
  return timeText(time);
}

const minute = { start: NaN, text: '' };

/** As `isoMilliseconds`, at a tenth of its cost while the minute stays the same. */
export function timeText(time: number): string {
  const whole = Math.floor(time);
  const start = Math.floor(whole / MINUTE_MS) * MINUTE_MS;
  if (start !== minute.start) {
    minute.start = start;
    minute.text = isoMilliseconds(start).slice(0, -'00.000Z'.length);
  }
  const digits = String(100_000 + whole - start);
  return `${minute.text}${digits.slice(1, 3)}.${digits.slice(3)}Z`;
}
