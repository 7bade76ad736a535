import { parseNumber } from '../../lwm2m/codecs/numbers.js';
import type { ResourceType, Scalar, Value } from '../../support/values.js';

export const OPERATORS = ['<', '<=', '>', '>=', '==', '!='] as const;
export type Operator = (typeof OPERATORS)[number];

/** All that is given must hold. Limits are kept as the user spelt them. */
export interface Condition {
  threshold?: Scalar;
  operator?: Operator;
  min?: Scalar;
  max?: Scalar;
}

const NUMBER_TYPES: readonly ResourceType[] = ['INTEGER', 'UNSIGNED_INTEGER', 'FLOAT'];

/** The number that a value spells. A 64-bit integer stays exact. */
export function numberIn(value: Scalar): number | bigint | undefined {
  return typeof value === 'string' ? parseNumber(value.trim()) : Number(value);
}

/** A multi-instance resource meets a condition where one of its instances does. */
export function meets(condition: Condition, type: ResourceType, value: Value | null): boolean {
  const { threshold, operator, min, max } = condition;
  if (threshold === undefined && min === undefined && max === undefined) return true;
  if (value === null) return false;
  return (typeof value === 'object' ? Object.values(value) : [value]).some(
    (one) =>
      (threshold === undefined || holds(type, one, operator!, threshold)) &&
      (min === undefined || holds(type, one, '>=', min)) &&
      (max === undefined || holds(type, one, '<=', max)),
  );
}

/** Against a number, a time counts in seconds since 1970, as it does in LwM2M. */
function holds(type: ResourceType, value: Scalar, operator: Operator, limit: Scalar): boolean {
  if (operator === '==' || operator === '!=')
    return isEqual(type, value, limit) === (operator === '==');
  const left = (type === 'TIME' ? Date.parse(String(value)) / 1000 : numberIn(value)) ?? NaN;
  const right = numberIn(limit) ?? NaN;
  switch (operator) {
    case '<':
      return left < right;
    case '<=':
      return left <= right;
    case '>':
      return left > right;
    case '>=':
      return left >= right;
  }
}

function isEqual(type: ResourceType, value: Scalar, limit: Scalar): boolean {
  const isText = typeof value === 'string' && !NUMBER_TYPES.includes(type);
  if (isText && type !== 'OPAQUE' && type !== 'TIME') return value === String(limit);
  if (String(value).toLowerCase() === String(limit).trim().toLowerCase()) return true;
  return (
    (!isText || type === 'TIME') &&
    holds(type, value, '<=', limit) &&
    holds(type, value, '>=', limit)
  );
}

/** A limit as JSON shows it: a number where it is one that a double holds. */
export function shownLimit(limit: Scalar | undefined): Scalar | null {
  const number = typeof limit === 'string' ? numberIn(limit) : undefined;
  return typeof number === 'number' && Number.isFinite(number) ? number : (limit ?? null);
}
