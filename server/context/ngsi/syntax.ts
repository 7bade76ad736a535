// What NGSI allows in names and values.
import type { Json } from '../../../db/context-records.js';
import { badRequest } from '../errors.js';

export const MAX_NAME_LENGTH = 256;
const FORBIDDEN = /[<>"'=;()]/;
const RESERVED_NAMES = ['id', 'type', 'geo:distance', '*'];

export type JsonObject = { [key: string]: Json | undefined };

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const hasForbidden = (text: string): boolean => FORBIDDEN.test(text);

/** Says whether a name may hold all these characters. */
export const fitsName = (text: string): boolean =>
  !/[^!-~]|[&?/#]/.test(text) && !hasForbidden(text);

export function hasForbiddenWithin(value: Json): boolean {
  if (typeof value === 'string') return hasForbidden(value);
  if (typeof value !== 'object' || value === null) return false;
  return Object.entries(value).some(
    ([key, inner]) => hasForbidden(key) || hasForbiddenWithin(inner),
  );
}

/**
 * An id, a type or a name. Throws a `ContextError`.
 * @param what such as `entity id`
 */
export function checkedName(value: unknown, what: string): string {
  if (typeof value !== 'string') throw badRequest(`Invalid JSON type for ${what}`);
  const { length } = value;
  if (length === 0) throw badRequest(`${what} length: 0, min length supported: 1`);
  if (length > MAX_NAME_LENGTH) {
    throw badRequest(`${what} length: ${length}, max length supported: ${MAX_NAME_LENGTH}`);
  }
  if (!fitsName(value)) throw badRequest(`Invalid characters in ${what}`);
  return value;
}

export function checkedAttributeName(value: unknown): string {
  const name = checkedName(value, 'attribute name');
  if (RESERVED_NAMES.includes(name)) throw badRequest(`No attribute may be named ${name}`);
  return name;
}
