// Checks a statement against its table, and turns names into places in a row of cells.
import type { Aggregate } from '../../../context/history/summaries.js';
import { INSTANT_FORMS, parseInstant } from '../instants.js';
import {
  type Condition,
  type Direction,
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
import { columnsOf, SECOND_NAMES, type Table, TIME } from './tables.js';

const MAX_SHOWN_COLUMNS = 2000;

/** A column by its first name, or an aggregate. Only `count(*)` has no column. */
export interface Field {
  readonly column?: string;
  readonly method?: Aggregate;
}

export interface Filter {
  readonly column: string;
  readonly operator: Condition['operator'];
  /** Those for the time are milliseconds. */
  readonly values: readonly Literal[];
}

export interface Plan extends Pick<Statement, 'limit' | 'offset'> {
  readonly table: Table;
  /** All that is shown, ordered by or grouped by, each once. The rest refers to it by index. */
  readonly fields: readonly Field[];
  readonly shown: readonly { label: string; field: number }[];
  readonly filters: readonly Filter[];
  /** Absent where rows are not added up. */
  readonly groups?: readonly number[];
  readonly order: readonly (Direction & { field: number })[];
}

type Shown = Term & { alias?: string };

/** Throws an `InputError`. */
export function planOf(statement: Statement, table: Table): Plan {
  const names = new Names(statement, table);
  const items = statement.items.flatMap((item) => names.expand(item));
  const groupTerms = statement.groups.map((key) => termOf(key, items, (name) => !names.has(name)));
  const orderTerms = statement.order.map(({ key }) => termOf(key, items, () => true));

  const fields: Field[] = [];
  const indexes = new Map<string, number>();
  function fieldOf(term: Term): number {
    const [method, name] = term.kind === 'column' ? [undefined, term] : [term.method, term.column];
    const column = name && names.column(name);
    const text = JSON.stringify([method, column]);
    if (!indexes.has(text)) indexes.set(text, fields.push({ column, method }) - 1);
    return indexes.get(text)!;
  }

  const groups = groupTerms.map((term) => {
    if (term.kind === 'column') return fieldOf(term);
    throw faultAt(term.at, 'expected a column to group by, but found an aggregate');
  });
  const used = [...items, ...orderTerms];
  const isGrouped = groups.length > 0 || used.some(({ kind }) => kind === 'aggregate');
  for (const term of isGrouped ? used : []) {
    if (term.kind === 'aggregate' || groups.includes(fieldOf(term))) continue;
    throw faultAt(term.at, `expected ${excerpt(term.name)} in GROUP BY, or within an aggregate`);
  }
  return {
    table,
    fields,
    shown: items.map((item) => ({ label: item.alias ?? labelOf(item), field: fieldOf(item) })),
    filters: statement.conditions.map((one) => filterOf(one, names.column(one.column))),
    groups: isGrouped ? groups : undefined,
    order: statement.order.map((one, at) => ({ ...one, field: fieldOf(orderTerms[at]!) })),
    limit: statement.limit,
    offset: statement.offset,
  };
}

const labelOf = (term: Term): string =>
  term.kind === 'column' ? term.name : `${term.method}(${term.column?.name ?? '*'})`;

/** In SQL an alias hides a column of its name in `ORDER BY`, and the reverse in `GROUP BY`. */
function termOf(key: Key, items: readonly Shown[], mayBeAlias: (name: string) => boolean): Term {
  if (key.kind === 'ordinal') {
    const item = items[key.number - 1];
    if (!item) throw faultAt(key.at, `expected a column, or its number from 1 to ${items.length}`);
    return item;
  }
  if (key.kind === 'aggregate' || key.qualifiers.length > 0 || !mayBeAlias(key.name)) return key;
  return items.find(({ alias }) => alias?.toLowerCase() === key.name) ?? key;
}

function filterOf({ operator, values }: Condition, column: string): Filter {
  return { column, operator, values: values.map(column === TIME ? timeOf : ({ value }) => value) };
}

function timeOf({ value, at }: Given): number | null {
  const time = value === null ? null : parseInstant(String(value));
  if (time !== undefined) return time;
  throw faultAt(at, `expected ${INSTANT_FORMS}, but found ${excerpt(String(value))}`);
}

/** The names that a statement may use. */
class Names {
  readonly #statement: Statement;
  readonly #columns: ReadonlySet<string>;
  #shownCount = 0;

  constructor(statement: Statement, table: Table) {
    this.#statement = statement;
    this.#columns = new Set(columnsOf(table));
  }

  has(name: string): boolean {
    return this.#columns.has(name) || SECOND_NAMES.has(name);
  }

  column(given: Name): string {
    this.#checkQualifiers(given);
    const { name, at } = given;
    if (this.has(name)) return SECOND_NAMES.get(name) ?? name;
    const table = excerpt(this.#statement.table.name);
    throw faultAt(at, `expected a column of ${table}, but found ${excerpt(name)}`);
  }

  expand(item: Item): Shown[] {
    this.#shownCount += item.kind === 'all' ? this.#columns.size : 1;
    if (this.#shownCount > MAX_SHOWN_COLUMNS) {
      throw faultAt(item.at, `expected at most ${MAX_SHOWN_COLUMNS} columns`);
    }
    if (item.kind !== 'all') return [item];
    return [...this.#columns].map((name) => ({ ...item, kind: 'column', name }));
  }

  #checkQualifiers({ qualifiers, at }: Name): void {
    const { table, tableAlias } = this.#statement;
    const own = [tableAlias, table.name, `${table.qualifiers[0] ?? 'doc'}.${table.name}`];
    const given = qualifiers.join('.');
    if (given === '' || own.includes(given)) return;
    throw faultAt(at, `expected the table or its alias, but found ${excerpt(given)}`);
  }
}
