import type { Database } from 'better-sqlite3';

/** What one table of PostgreSQL is to hold. */
export interface Table {
  name: string;
  /** What a user calls its rows. */
  label: string;
  columns: readonly string[];
  /** Counted apart from `rows`, so that the check does not rest on the copy. */
  count: number;
  rows(): Iterable<unknown[]>;
}

interface Mapping<Row> {
  label?: string;
  /** The table, if not of the same name, and any condition. */
  from?: string;
  joined?: string;
  /** Of SQLite, if not the same as `into`. */
  select?: string;
  into: string;
  convert: (row: Row) => unknown[];
}

export function tableOf<Row>(db: Database, name: string, mapping: Mapping<Row>): Table {
  const { label = name, from = name, joined = '', into, select = into, convert } = mapping;
  return {
    name,
    label,
    columns: into.split(', '),
    count: db.prepare<[], number>(`SELECT count(*) FROM ${from}`).pluck().get()!,
    *rows() {
      const all = db.prepare<[], Row>(`SELECT ${select} FROM ${from} ${joined}`).raw();
      for (const row of all.iterate()) yield convert(row);
    },
  };
}
