// Cygnus's two layouts of a table.
import type { Json } from '../../../../db/context-records.js';
import { isoMilliseconds } from '../../../support/dates.js';
import type { SinkEvent } from '../event.js';
import { safeName, withHash } from '../naming/names.js';

export type Cell = string | number | null;
export type Row = ReadonlyMap<string, Cell>;

/** Rows for one table. Both names are safe ones. */
export interface TableRows {
  service: string;
  table: string;
  rows: Row[];
}

/** These rows cannot be written until someone changes the database. */
export class RowRefusal extends Error {
  override name = 'RowRefusal';
}

/** Where a sink's rows go. */
export interface Writer {
  /** All or nothing. Resolves once they are on the other's disk. */
  write(tables: readonly TableRows[]): Promise<void>;
  close(): void;
}

const ENTITY_COLUMNS = ['recvTime', 'fiwareServicePath', 'entityId', 'entityType'];
/** PostgreSQL's and InnoDB's own columns. */
const SYSTEM_COLUMNS =
  'tableoid xmin xmax cmin cmax ctid db_row_id db_trx_id db_roll_ptr fts_doc_id';
const RESERVED = ['recvTimeTs', ...ENTITY_COLUMNS, ...SYSTEM_COLUMNS.split(' ')].map(safeName);

const cellOf = (value: Json): Cell =>
  value === null || typeof value === 'string' ? value : JSON.stringify(value);

function entityCells({ servicePath, id, type }: SinkEvent, time: number): [string, Cell][] {
  const cells = [isoMilliseconds(time), servicePath, id, type];
  return ENTITY_COLUMNS.map((column, at) => [column, cells[at]!]);
}

/** One for each attribute. */
export function attributeRows(event: SinkEvent): Row[] {
  return event.attributes.map(
    ({ name, type, value, metadata, time }) =>
      new Map<string, Cell>([
        ['recvTimeTs', time],
        ...entityCells(event, time),
        ['attrName', name],
        ['attrType', type],
        ['attrValue', cellOf(value)],
        ['attrMd', JSON.stringify(metadata)],
      ]),
  );
}

/** One for the whole write, at the newest of its times. */
export function columnRow(event: SinkEvent): Row {
  const row = new Map(entityCells(event, Math.max(...event.attributes.map(({ time }) => time))));
  const isTaken = (column: string): boolean => row.has(column) || RESERVED.includes(column);
  for (const { name, value, metadata } of event.attributes) {
    let column = safeName(name);
    // Such as `a-b` beside `a_b`. Neither value may be lost.
    while (isTaken(column) || isTaken(safeName(`${column}_md`))) {
      column = withHash(column, `${column} ${name}`);
    }
    row.set(column, cellOf(value)).set(safeName(`${column}_md`), JSON.stringify(metadata));
  }
  return row;
}
