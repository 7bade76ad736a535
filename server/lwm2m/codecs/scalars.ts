import { isUtf8 } from 'node:buffer';
import type { ResourceType, Scalar } from '../../support/values.js';
import { MAX_ID } from '../path.js';
import { parseNumber } from './numbers.js';

/** A value as a payload holds it, before a type is put on it. */
export type RawValue = number | bigint | string | boolean | Buffer;

const INTEGER_LIMIT = 2n ** 63n;
const UNSIGNED_LIMIT = 2n ** 64n;

/** The years 0000 to 9999, which ISO 8601 spells without an extension. */
const MIN_EPOCH_SECONDS = -62_167_219_200;
export const MAX_EPOCH_SECONDS = 253_402_300_799;

const ISO_8601 =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,]\d+)?)? ?(?:Z|([+-]\d\d):?(\d\d)?))?$/i;

/** Spells a value as that type. Gives `undefined` where the type cannot hold it. */
export function scalarOf(type: ResourceType, raw: RawValue): Scalar | undefined {
  switch (type) {
    case 'FLOAT':
      return floatOf(numberOf(raw));
    case 'INTEGER':
      return integerOf(numberOf(raw), -INTEGER_LIMIT, INTEGER_LIMIT);
    case 'UNSIGNED_INTEGER':
      return integerOf(numberOf(raw), 0n, UNSIGNED_LIMIT);
    case 'BOOLEAN':
      return booleanOf(raw);
    case 'STRING':
    case 'CORELNK':
      if (Buffer.isBuffer(raw)) return isUtf8(raw) ? raw.toString() : undefined;
      return typeof raw === 'string' ? raw : undefined;
    case 'OPAQUE':
      if (typeof raw === 'string') return parseBase64(raw)?.toString('hex');
      return Buffer.isBuffer(raw) ? raw.toString('hex') : undefined;
    case 'TIME':
      return timeOf(numberOf(raw) ?? (typeof raw === 'string' ? parseIsoSeconds(raw) : undefined));
    case 'OBJLNK':
      return typeof raw === 'string' ? objectLinkOf(raw) : undefined;
  }
}

function numberOf(raw: RawValue): number | bigint | undefined {
  if (typeof raw === 'number' || typeof raw === 'bigint') return raw;
  return typeof raw === 'string' ? parseNumber(raw.trim()) : undefined;
}

function floatOf(value: number | bigint | undefined): Scalar | undefined {
  if (value === undefined) return undefined;
  const float = Number(value);
  // Adding zero turns −0, which JSON cannot keep, into 0.
  return Number.isFinite(float) ? float + 0 : String(float);
}

function integerOf(
  value: number | bigint | undefined,
  min: bigint,
  limit: bigint,
): Scalar | undefined {
  // A larger double may have been rounded, and must not pass for an exact integer.
  if (typeof value === 'number' && !Number.isSafeInteger(value)) return undefined;
  if (value === undefined || value < min || value >= limit) return undefined;
  const rounded = Number(value);
  return Number.isSafeInteger(rounded) ? rounded + 0 : String(value);
}

function booleanOf(raw: RawValue): boolean | undefined {
  const value = typeof raw === 'string' ? raw.trim().toLowerCase() : raw;
  if (value === true || value === 1 || value === '1' || value === 'true') return true;
  if (value === false || value === 0 || value === '0' || value === 'false') return false;
  return undefined;
}

function timeOf(epochSeconds: number | bigint | undefined): string | undefined {
  const seconds = Math.floor(Number(epochSeconds));
  if (!(seconds >= MIN_EPOCH_SECONDS && seconds <= MAX_EPOCH_SECONDS)) return undefined;
  return `${new Date(seconds * 1000).toISOString().slice(0, 19)}Z`;
}

/** A date, or a date and time with an offset, in epoch seconds. */
export function parseIsoSeconds(text: string): number | undefined {
  const match = ISO_8601.exec(text.trim());
  if (!match) return undefined;
  const [, date, time = '00:00', second = ':00', offsetHours = '+00', offsetMinutes = '00'] = match;
  const ms = Date.parse(`${date}T${time}${second}${offsetHours}:${offsetMinutes}`);
  // Date.parse carries 30 February over into March.
  if (Number.isNaN(ms) || !new Date(date!).toISOString().startsWith(date!)) return undefined;
  return ms / 1000;
}

function objectLinkOf(text: string): string | undefined {
  const ids = /^(\d{1,5}):(\d{1,5})$/.exec(text.trim())?.slice(1).map(Number);
  return ids?.every((id) => id <= MAX_ID) ? ids.join(':') : undefined;
}

/** Either alphabet of RFC 4648, padded or not. Node's own decoder skips what it does not know. */
export function parseBase64(text: string): Buffer | undefined {
  const digits = /^([\w+/-]*)={0,2}$/.exec(text.replace(/[\r\n]/g, ''))?.[1];
  return digits === undefined || digits.length % 4 === 1
    ? undefined
    : Buffer.from(digits, 'base64');
}
