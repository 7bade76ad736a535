import type { Json, Sample } from '../../../../db/context-records.js';
import { isDateType, parseNumber } from '../../../context/attributes.js';
import { parseDateTime } from '../../../context/dates.js';
import { plainValue } from '../../../context/history/history.js';
import { parseInstant } from '../instants.js';
import type { Comparator, Condition, Literal } from './statement.js';

/** The values of the columns that a statement uses. */
export type Cells = readonly Json[];

const KINDS = ['boolean', 'number', 'string'];

const HOLDS: Record<Comparator, (order: number) => boolean> = {
  '=': (order) => order === 0,
  '!=': (order) => order !== 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

/** As CrateDB shows it, where every time is milliseconds. */
export function cellOf(sample: Sample | undefined): Json {
  if (!sample) return null;
  const { type, value } = sample;
  const time = isDateType(type) && typeof value === 'string' ? parseDateTime(value) : undefined;
  return time ?? plainValue(sample);
}

/** An object or an array sorts as its JSON text. */
export const sortable = (value: Json): Literal =>
  typeof value === 'object' && value !== null ? JSON.stringify(value) : value;

/** One column can hold several kinds: booleans come first, then numbers, then text. */
export function compare(a: NonNullable<Literal>, b: NonNullable<Literal>): number {
  if (typeof a !== typeof b) return KINDS.indexOf(typeof a) - KINDS.indexOf(typeof b);
  return a < b ? -1 : a > b ? 1 : 0;
}

/** A literal is read as the kind of each cell. Where it cannot be, the comparison does not hold. */
export function testOf(
  operator: Condition['operator'],
  literals: readonly Literal[],
): (cell: Json) => boolean {
  if (operator === 'is null') return (cell) => cell === null;
  if (operator === 'is not null') return (cell) => cell !== null;
  const texts = literals.filter((literal) => literal !== null).map(String);
  const numbers = texts.flatMap((text) => parseNumber(text) ?? parseInstant(text) ?? []);
  const booleans = texts.flatMap((text) => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : []));
  const holds = HOLDS[operator];
  return (cell) => {
    if (typeof cell === 'object') return false;
    const others = typeof cell === 'number' ? numbers : typeof cell === 'string' ? texts : booleans;
    return others.some((other) => holds(compare(cell, other)));
  };
}
