import type { Entity } from '../../../db/context-records.js';
import { badRequest } from '../errors.js';
import { checkedName } from '../ngsi/syntax.js';
import { type Comparable, comparableAttribute } from './comparable.js';
import type { Expression } from './expression.js';
import { distanceInMetres } from './geo/distance.js';
import { centreOfNear } from './geo/query.js';
import { locationOf } from './location.js';

const MAX_FIELDS = 10;

type Field = (entity: Entity) => Comparable | undefined;

/** Orion's order across JSON types. What is missing counts as null, and a date as a number. */
const RANKS = { null: 0, number: 1, string: 2, object: 3, array: 4, boolean: 5 };

/** A value made ready for many comparisons. */
type SortKey = null | number | string | boolean | { rank: number; items: SortKey[] };

/** The result is a sorted copy, in which ties keep their order. Throws a `ContextError`. */
export function compileOrder(
  orderBy: string,
  expression: Expression,
): (entities: Entity[]) => Entity[] {
  const tokens = orderBy.split(',').map((token) => token.trim());
  if (tokens.length > MAX_FIELDS) throw badRequest(`orderBy may have ${MAX_FIELDS} fields`);
  const names = tokens.map((token) => checkedName(token.replace(/^!/, ''), 'orderBy field'));
  if (new Set(names).size < names.length) throw badRequest('duplicate orderBy token detected');
  const fields = names.map((name) => fieldNamed(name, expression));
  const signs = tokens.map((token) => (token.startsWith('!') ? -1 : 1));

  return (entities) => {
    const columns = fields.map((field) => entities.map((entity) => sortKeyOf(field(entity))));
    const compareRows = (a: number, b: number): number => {
      for (let at = 0; at < columns.length; at++) {
        const order = compare(columns[at]![a]!, columns[at]![b]!);
        if (order !== 0) return signs[at]! * order;
      }
      return 0;
    };
    return [...entities.keys()].sort(compareRows).map((row) => entities[row]!);
  };
}

function fieldNamed(name: string, expression: Expression): Field {
  if (name === 'id' || name === 'type') return (entity) => entity[name];
  if (name !== 'geo:distance') return (entity) => comparableAttribute(entity, name);
  const centre = centreOfNear(expression);
  if (!centre) throw badRequest('orderBy=geo:distance needs georel=near');
  return ({ attributes }) => {
    const location = locationOf(attributes);
    return location && distanceInMetres(centre, location);
  };
}

function sortKeyOf(value: Comparable | undefined = null): SortKey {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return +value;
  return Array.isArray(value)
    ? { rank: RANKS.array, items: value.map(sortKeyOf) }
    : { rank: RANKS.object, items: Object.entries(value).flat().map(sortKeyOf) };
}

function rankOf(key: SortKey): number {
  if (key === null) return RANKS.null;
  if (typeof key === 'object') return key.rank;
  if (typeof key === 'number') return RANKS.number;
  return typeof key === 'string' ? RANKS.string : RANKS.boolean;
}

function compare(a: SortKey, b: SortKey): number {
  if (a === b) return 0;
  const byRank = rankOf(a) - rankOf(b);
  if (byRank !== 0) return byRank;
  if (typeof a !== 'object' || typeof b !== 'object') return a! < b! ? -1 : 1;
  const [left, right] = [a!.items, b!.items];
  for (let at = 0; at < left.length && at < right.length; at++) {
    const order = compare(left[at]!, right[at]!);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}
