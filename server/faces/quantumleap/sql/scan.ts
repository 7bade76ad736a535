import type { Json, Sample } from '../../../../db/context-records.js';
import type { SeriesKey } from '../../../../db/context-store.js';
import type { TimeRange } from '../../../../db/store.js';
import { inBatches, readAhead } from '../../../context/history/batches.js';
import type { Column, ContextHistory, RecordedEntity } from '../../../context/history/history.js';
import type { Chunks, Row } from '../../../context/history/streams.js';
import type { Scope } from '../../../context/tenancy.js';
import { boundsOf, overlapOf, selectionOf } from './narrowing.js';
import type { Filter, Plan } from './plan.js';
import { ID, PATH, TIME, TYPE } from './tables.js';
import { cellOf, type Cells, testOf } from './values.js';

const KEY_OF_COLUMN = new Map<string | undefined, keyof SeriesKey>([
  [ID, 'id'],
  [TYPE, 'type'],
  [PATH, 'servicePath'],
]);

/** What takes the rows, and may tell which it has no use for. */
export interface Taker {
  /** Has a cell for each field; that of `count(*)` is never null. */
  add(cells: Cells): void;
  /** It wants no more at all. */
  readonly isDone?: boolean;
  /** It wants each entity's newest first. */
  readonly isDescending?: boolean;
  /** It wants at most so many of each entity. */
  readonly limit?: number;
  /** It wants only these times from now on. */
  readonly range?: TimeRange;
}

export interface Source {
  history: ContextHistory;
  scope: Scope;
  /** Awaited between two pieces of work. It rejects where the result is no longer wanted. */
  pause: () => Promise<void>;
}

/** An entity under one service path. */
interface Part {
  key: SeriesKey;
  columns: Column[];
}

/** Gives the taker the rows that match, entity by entity. */
export async function scan(
  plan: Plan,
  { history, scope, pause }: Source,
  taker: Taker,
): Promise<void> {
  const selection = selectionOf(plan, scope);
  if (!selection || taker.isDone) return;
  const tested = (filter: Filter): Filter & { test: (cell: Json) => boolean } => ({
    ...filter,
    test: testOf(filter.operator, filter.values),
  });
  const onKeys = plan.filters.filter(({ column }) => KEY_OF_COLUMN.has(column)).map(tested);
  const onRows = plan.filters
    .filter((filter) => !KEY_OF_COLUMN.has(filter.column) && !boundsOf(filter))
    .map(tested);
  const allowed = overlapOf(plan.filters.map(boundsOf));
  const limit = onRows.length === 0 ? taker.limit : undefined;

  async function read(part: Part, chunks: Chunks<Row<Sample>>): Promise<void> {
    const fields = plan.fields.map(({ column }) => readerOf(column, part));
    const checks = onRows.map(({ column, test }) => ({ cellIn: readerOf(column, part), test }));
    for await (const rows of chunks) {
      for (const row of rows) {
        if (!isWithin(row.time, taker.range)) return;
        if (checks.every(({ cellIn, test }) => test(cellIn(row)))) {
          taker.add(fields.map((cellIn) => cellIn(row)));
          if (taker.isDone) return;
        }
      }
      await pause();
    }
  }

  const isWanted = ({ key }: Part): boolean =>
    onKeys.every(({ column, test }) => test(key[KEY_OF_COLUMN.get(column)!]));

  for await (const entities of inBatches(history.entities(selection))) {
    const parts = entities.flatMap(partsOf).filter(isWanted);
    const query = { ...overlapOf([allowed, taker.range]), descending: taker.isDescending, limit };
    const readings = readAhead(parts.map(({ columns }) => history.rows(columns, query)));
    for (const [at, part] of parts.entries()) {
      await read(part, readings[at]!);
      if (taker.isDone) return;
    }
    await pause();
  }
}

const isWithin = (time: number, range: TimeRange | undefined): boolean =>
  !range || (time >= (range.from ?? time) && time <= (range.to ?? time));

function partsOf(entity: RecordedEntity): Part[] {
  const byPath = new Map<string, Map<string, SeriesKey[]>>();
  for (const series of entity.columns.flatMap((column) => column.series)) {
    const byName = byPath.get(series.servicePath) ?? new Map<string, SeriesKey[]>();
    const name = series.attribute.toLowerCase();
    byPath.set(series.servicePath, byName.set(name, [...(byName.get(name) ?? []), series]));
  }
  return [...byPath.keys()].sort().map((path) => {
    const columns = [...byPath.get(path)!].map(([name, series]) => ({ name, series }));
    return { key: columns[0]!.series[0]!, columns };
  });
}

function readerOf(column: string | undefined, { key, columns }: Part): (row: Row<Sample>) => Json {
  const property = KEY_OF_COLUMN.get(column);
  if (property) return () => key[property];
  if (column === TIME || column === undefined) return ({ time }) => time;
  const index = columns.findIndex(({ name }) => name === column);
  return index < 0 ? () => null : ({ items }) => cellOf(items[index]);
}
