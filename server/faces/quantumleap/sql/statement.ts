// A statement as it is parsed. Each `at` is a position in its text, and names are in lower case.
import type { Aggregate } from '../../../context/history/summaries.js';
import { InputError } from '../../../support/errors.js';

export type Literal = string | number | boolean | null;

export interface Position {
  readonly line: number;
  readonly column: number;
}

export interface Name {
  readonly name: string;
  /** What stood before it, with dots: a schema, a table, or both. */
  readonly qualifiers: readonly string[];
  readonly at: Position;
}

export type ColumnTerm = Name & { readonly kind: 'column' };

export interface AggregateTerm {
  readonly kind: 'aggregate';
  readonly method: Aggregate;
  /** Absent in `count(*)`. */
  readonly column?: Name;
  readonly at: Position;
}

export type Term = ColumnTerm | AggregateTerm;

export type Item =
  (Term & { /** As it is shown. */ readonly alias?: string }) | (Name & { readonly kind: 'all' });

/** A term, or an item by its number. */
export type Key =
  Term | { readonly kind: 'ordinal'; readonly number: number; readonly at: Position };

export type Comparator = '=' | '!=' | '<' | '<=' | '>' | '>=';

export interface Given {
  readonly value: Literal;
  readonly at: Position;
}

export interface Condition {
  readonly column: Name;
  readonly operator: Comparator | 'is null' | 'is not null';
  /** It holds where it does for one of these. Only `IN` gives several. */
  readonly values: readonly Given[];
}

export interface Direction {
  readonly isDescending: boolean;
  readonly hasNullsFirst: boolean;
}

export interface Statement {
  readonly items: readonly Item[];
  readonly table: Name;
  readonly tableAlias?: string;
  readonly conditions: readonly Condition[];
  readonly groups: readonly Key[];
  readonly order: readonly (Direction & { readonly key: Key })[];
  readonly limit: number;
  readonly offset: number;
}

export function faultAt({ line, column }: Position, message: string): InputError {
  return new InputError(`line ${line}:${column}: ${message}`);
}

/** For a message. */
export const excerpt = (text: string): string =>
  text.length > 60 ? `${text.slice(0, 60)}…` : text;
