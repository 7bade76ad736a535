// What the operators mean. `null` is SQL's: unknown, and so is all that is made from it.
import type { Json } from '../../../../db/context-records.js';
import { parseNumber } from '../../../context/attributes.js';
import type { CastType, Operator } from './syntax.js';

/** Declared functions could else double a text again and again. */
const MAX_JOINED_LENGTH = 65_536;

export function toNumber(value: Json): number | null {
  if (typeof value === 'number') return value;
  return typeof value === 'string' ? (parseNumber(value.trim()) ?? null) : null;
}

export function toText(value: Json): string | null {
  return value === null || typeof value === 'string' ? value : JSON.stringify(value);
}

export function toBoolean(value: Json): boolean | null {
  if (typeof value === 'boolean') return value;
  const word = typeof value === 'string' && value.trim().toLowerCase();
  return word === 'true' || (word === 'false' ? false : null);
}

export const finite = (number: number): number | null => (Number.isFinite(number) ? number : null);

const arithmetic =
  (calculate: (a: number, b: number) => number) =>
  (left: Json, right: Json = 0): number | null => {
    const a = toNumber(left);
    const b = toNumber(right);
    return a === null || b === null ? null : finite(calculate(a, b));
  };

export const CASTS: Record<CastType, (value: Json) => Json> = {
  string: toText,
  float: toNumber,
  double: toNumber,
  int: arithmetic(Math.trunc),
  long: arithmetic(Math.trunc),
  boolean: toBoolean,
};

/** Below, at or above zero; `null` for values that have no order. */
function order(left: Json, right: Json): number | null {
  if (typeof left === 'string' && typeof right === 'string') {
    return left < right ? -1 : Number(left > right);
  }
  const a = toNumber(left);
  const b = toNumber(right);
  return a === null || b === null ? null : a - b;
}

export function equals(left: Json, right: Json): boolean | null {
  if (left === null || right === null) return null;
  if (typeof left === 'number' || typeof right === 'number') return order(left, right) === 0;
  return toText(left) === toText(right);
}

const comparison =
  (holds: (order: number) => boolean) =>
  (left: Json, right: Json): boolean | null => {
    const sign = order(left, right);
    return sign === null ? null : holds(sign);
  };

function not(value: Json): boolean | null {
  const truth = toBoolean(value);
  return truth === null ? null : !truth;
}

function join(left: Json, right: Json): Json {
  const [a, b] = [toText(left), toText(right)];
  return a === null || b === null || a.length + b.length > MAX_JOINED_LENGTH ? null : a + b;
}

/** The bounds may come in either order. */
export function isBetween(value: Json, one: Json, other: Json): boolean | null {
  const [a, b] = [order(value, one), order(value, other)];
  return a === null || b === null ? null : Math.sign(a) * Math.sign(b) <= 0;
}

type Simple = Exclude<Operator, 'and' | 'or' | 'in' | 'between'>;

/** Those with one operand take no notice of the second. */
export const OPERATORS: Record<Simple, (left: Json, right: Json) => Json> = {
  not,
  'is null': (value) => value === null,
  '=': equals,
  '!=': (left, right) => not(equals(left, right)),
  '<': comparison((sign) => sign < 0),
  '<=': comparison((sign) => sign <= 0),
  '>': comparison((sign) => sign > 0),
  '>=': comparison((sign) => sign >= 0),
  '||': join,
  '+': arithmetic((a, b) => a + b),
  '-': arithmetic((a, b) => a - b),
  '*': arithmetic((a, b) => a * b),
  '/': arithmetic((a, b) => a / b),
  '%': arithmetic((a, b) => a % b),
  negate: arithmetic((a) => -a),
  abs: arithmetic(Math.abs),
  pow: arithmetic(Math.pow),
  sqrt: arithmetic(Math.sqrt),
  min: arithmetic(Math.min),
  max: arithmetic(Math.max),
  round: arithmetic(Math.round),
};

/** The regular expression that means the same as a pattern of `like`. */
export function likeAsRegexp(pattern: string): string {
  return pattern.replace(/\\([%_\\])|[%_\\.+*?()|[\]{}^$]/g, (found, escaped?: string) => {
    if (escaped) return escaped === '\\' ? found : escaped;
    return { '%': '.*', _: '.' }[found] ?? `\\${found}`;
  });
}
