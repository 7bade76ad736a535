// The checks of an action's parts. Each throws an `InputError`.
import type { Json } from '../../../../db/context-records.js';
import { isObject, type JsonObject } from '../../../context/ngsi/syntax.js';
import { InputError } from '../../../support/errors.js';

/** @param keys those that it may have; any, where absent */
export function objectOf(given: unknown, what: string, keys?: readonly string[]): JsonObject {
  if (!isObject(given)) throw new InputError(`${what} must be an object`);
  const other = keys && Object.keys(given).find((key) => !keys.includes(key));
  if (other === undefined) return given;
  const name = JSON.stringify(other.slice(0, 50));
  throw new InputError(`${name} is not supported in ${what}, which takes ${keys!.join(', ')}`);
}

/** A number counts as its text, and `null` as absent. */
export function optionalText(given: Json | undefined, what: string): string | undefined {
  if (given === undefined || given === null) return undefined;
  if (typeof given === 'string' || typeof given === 'number') return String(given);
  throw new InputError(`${what} must be a string`);
}

export function requiredText(given: Json | undefined, what: string): string {
  const text = optionalText(given, what);
  if (!text?.trim()) throw new InputError(`${what} is missing`);
  return text;
}

export function numberIn(given: Json | undefined): number {
  if (typeof given === 'number') return given;
  const isNumeric = typeof given === 'string' && /^[\d\s.e+-]+$/i.test(given) && /\d/.test(given);
  return isNumeric ? Number(given) : NaN;
}

export const isHtml = (template: string): boolean =>
  /^\s*<!doctype html|<\/[a-z][a-z\d]{0,15}>|<br ?\/?>/i.test(template);
