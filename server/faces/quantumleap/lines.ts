import type { HistoryQuery } from '../../../db/store.js';
import { type Column, type ContextHistory, plainValue } from '../../context/history/history.js';
import { type Chunks, joinByTime, paged, type Row } from '../../context/history/streams.js';
import { type Aggregate, summarize, type Summary } from '../../context/history/summaries.js';
import { mapRows } from '../../fleet/history/rows.js';
import type { Line } from './page.js';
import type { Query } from './query.js';

/** The rows of one entity, raw or aggregated as the query asks, within a window. */
export function linesOf(
  history: ContextHistory,
  columns: readonly Column[],
  { aggrMethod, aggrPeriod, lastN }: Query,
  window: HistoryQuery,
): Chunks<Line> {
  if (!aggrMethod) {
    return mapRows(history.rows(columns, window), ({ time, items }) => ({
      time,
      values: items.map((sample) => (sample ? plainValue(sample) : null)),
    }));
  }
  const { from, to, descending } = window;
  const newest = { from, to, descending: lastN !== undefined, limit: lastN };
  const rows = aggrPeriod
    ? history.summaries(columns, aggrPeriod, { from, to, descending })
    : joinByTime(columns.map((column) => summarize(history.samples(column, newest), 'all')));
  return paged(aggregated(rows, aggrMethod), window);
}

/** A period with nothing but samples of the wrong kind has no line. */
async function* aggregated(rows: Chunks<Row<Summary>>, method: Aggregate): AsyncGenerator<Line[]> {
  for await (const chunk of rows) {
    const lines = chunk.map(({ time, items }) => ({
      time,
      values: items.map((summary) => summary?.aggregate(method) ?? null),
    }));
    yield lines.filter(({ values }) => values.some((value) => value !== null));
  }
}
