import { AGGREGATES } from '../../../context/history/summaries.js';
import { Reader } from './reader.js';
import {
  type Comparator,
  type Condition,
  excerpt,
  faultAt,
  type Given,
  type Item,
  type Key,
  type Literal,
  type Name,
  type Statement,
  type Term,
} from './statement.js';

const MAX_ROWS = 10_000;
const MAX_KEYS = 16;
const MAX_DEPTH = 16;

const MIRRORED = { '=': '=', '!=': '!=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

/** Throws an `InputError` that names the position, and what was expected there. */
export function parseStatement(text: string, args: readonly Literal[] = []): Statement {
  const reader = new Reader(text, args);
  reader.expect('select');
  const items = reader.list(() => item(reader));
  reader.expect('from');
  const table = dottedName(reader, 'a table');
  const tableAlias = alias(reader)?.toLowerCase();
  const conditions = reader.take('where') ? conjunction(reader, 0) : [];
  const groups = keys(reader, 'group', () => key(reader));
  const order = keys(reader, 'order', () => ordering(reader));
  let offset = count(reader, 'offset', Number.MAX_SAFE_INTEGER);
  const limit = count(reader, 'limit', MAX_ROWS) ?? MAX_ROWS;
  offset ??= count(reader, 'offset', Number.MAX_SAFE_INTEGER) ?? 0;
  reader.take(';');
  reader.end();
  return { items, table, tableAlias, conditions, groups, order, limit, offset };
}

function item(reader: Reader): Item {
  if (reader.isAtCall) return { ...term(reader), alias: alias(reader) };
  const { isStar, ...name } = dottedName(reader, 'a column', true);
  return isStar ? { kind: 'all', ...name } : { kind: 'column', ...name, alias: alias(reader) };
}

function alias(reader: Reader): string | undefined {
  return reader.take('as') ? (reader.name('an alias') ?? reader.fail()) : reader.name('an alias');
}

function dottedName(reader: Reader, what: string, takesStar = false): Name & { isStar?: true } {
  const { at, value } = reader.next;
  if (reader.isAtCall) {
    throw faultAt(at, `expected ${what}, but found the function ${excerpt(value)}`);
  }
  const qualifiers: string[] = [];
  for (;;) {
    if (takesStar && reader.take('*')) return { name: '*', qualifiers, at, isStar: true };
    const name = (reader.name(what) ?? reader.fail()).toLowerCase();
    if (!reader.take('.')) return { name, qualifiers, at };
    qualifiers.push(name);
  }
}

function term(reader: Reader): Term {
  if (!reader.isAtCall) return { kind: 'column', ...dottedName(reader, 'a column') };
  const { at } = reader.next;
  const method = reader.expect(...AGGREGATES);
  reader.expect('(');
  const countsRows = method === 'count' && (reader.take('*') ?? takeOne(reader));
  const column = countsRows ? undefined : dottedName(reader, 'a column');
  reader.expect(')');
  return { kind: 'aggregate', method, column, at };
}

/** `count(1)` is `count(*)`. */
const takeOne = (reader: Reader): unknown => reader.next.source === '1' && reader.given();

function conjunction(reader: Reader, depth: number): Condition[] {
  const part = (): Condition[] => {
    const { at } = reader.next;
    if (!reader.take('(')) return comparison(reader);
    if (depth === MAX_DEPTH) throw faultAt(at, `expected at most ${MAX_DEPTH} levels of brackets`);
    const inner = conjunction(reader, depth + 1);
    reader.expect(')');
    return inner;
  };
  return reader.list(part, 'and').flat();
}

function comparison(reader: Reader): Condition[] {
  const value = (): Given => reader.given() ?? reader.fail();
  const first = reader.given();
  if (first) {
    const operator = MIRRORED[comparator(reader) ?? reader.fail()];
    return [{ column: dottedName(reader, 'a column'), operator, values: [first] }];
  }
  const column = dottedName(reader, 'a column');
  const operator = comparator(reader);
  if (operator) return [{ column, operator, values: [value()] }];
  switch (reader.expect('between', 'in', 'is')) {
    case 'between': {
      const from: Condition = { column, operator: '>=', values: [value()] };
      reader.expect('and');
      return [from, { column, operator: '<=', values: [value()] }];
    }
    case 'in': {
      reader.expect('(');
      const values = reader.list(value);
      reader.expect(')');
      return [{ column, operator: '=', values }];
    }
    case 'is': {
      const isNegated = reader.take('not');
      reader.expect('null');
      return [{ column, operator: isNegated ? 'is not null' : 'is null', values: [] }];
    }
  }
}

function comparator(reader: Reader): Comparator | undefined {
  const sign = reader.take('=', '!=', '<>', '<', '<=', '>', '>=');
  return sign === '<>' ? '!=' : sign;
}

function keys<Part>(reader: Reader, clause: 'group' | 'order', read: () => Part): Part[] {
  const { at } = reader.next;
  if (!reader.take(clause)) return [];
  reader.expect('by');
  const parts = reader.list(read);
  if (parts.length > MAX_KEYS)
    throw faultAt(at, `expected at most ${MAX_KEYS} columns to ${clause} by`);
  return parts;
}

function key(reader: Reader): Key {
  const { kind, at } = reader.next;
  if (kind !== 'number') return term(reader);
  return { kind: 'ordinal', number: reader.given()!.value as number, at };
}

function ordering(reader: Reader): Statement['order'][number] {
  const by = key(reader);
  const isDescending = reader.take('asc', 'desc') === 'desc';
  const nulls = reader.take('nulls') && reader.expect('first', 'last');
  return { key: by, isDescending, hasNullsFirst: nulls ? nulls === 'first' : isDescending };
}

function count(reader: Reader, clause: 'limit' | 'offset', most: number): number | undefined {
  if (!reader.take(clause)) return undefined;
  const { value, at } = reader.given() ?? reader.fail();
  const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
  if (typeof number === 'number' && Number.isInteger(number) && number >= 0 && number <= most) {
    return number;
  }
  throw faultAt(at, `expected a whole number from 0 to ${most} for ${clause.toUpperCase()}`);
}
