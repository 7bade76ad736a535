// The reader thread's queries of series and samples.
import type { Statement } from 'better-sqlite3';
import type { SeriesFilter } from '../../context-store.js';
import { type ChunkText, takeChunkText } from '../../chunks.js';
import { inKeyOrder, type KeyedRow, type Scan } from '../../scans.js';
import { inScan, PAGE } from '../scans.js';
import type { SampleRow } from './sample-row.js';

export type SeriesRow = [type: string, id: string, servicePath: string, attribute: string];

/** `last` is the key of the last row counted, where more may follow. */
export interface CountStep {
  count: number;
  last?: KeyedRow;
}

export interface ContextQueries {
  seriesAfter: (filter: SeriesFilter, last: SeriesRow | undefined) => ChunkText<SeriesRow>;
  samples: (scan: Scan) => ChunkText<SampleRow>;
  countSamples: (scan: Scan) => CountStep;
}

/** In the order of a `SeriesRow`, which is that of the list. */
const SERIES_COLUMNS = [
  ['type', 'entity_type'],
  ['id', 'entity_id'],
  ['servicePath', 'service_path'],
  ['attribute', 'attribute'],
] as const;

const COUNTED_AT_ONCE = 20_000;

export function contextQueries(prepared: (sql: string) => Statement): ContextQueries {
  const selectText = <Row>(sql: string, ...parameters: unknown[]): ChunkText<Row> =>
    takeChunkText(
      prepared(sql)
        .pluck()
        .iterate(...parameters) as Iterable<string>,
    );

  return {
    seriesAfter(filter, last) {
      const [conditions, parameters] = [['service = ?'], [filter.service]];
      const free: string[] = [];
      const after: string[] = [];
      SERIES_COLUMNS.forEach(([field, column], index) => {
        const given = filter[field];
        if (given === undefined) {
          free.push(column);
          if (last) after.push(last[index]!);
        } else {
          conditions.push(`${column} = ?`);
          parameters.push(given);
        }
      });
      if (last) conditions.push(`(${free.join()}) > (${free.map(() => '?').join()})`);
      const sql = `
        SELECT json_array(${SERIES_COLUMNS.map(([, column]) => column).join()}) FROM series
        WHERE ${conditions.join(' AND ')} ${free.length > 0 ? `ORDER BY ${free.join()}` : ''}`;
      return selectText(sql, parameters, after);
    },

    samples(scan) {
      const sql = `
        SELECT json_array(time, serial, type, number, text, json) FROM samples
        WHERE ${inScan(scan, 'series')} ${inKeyOrder(scan)} ${PAGE}`;
      return selectText(sql, scan);
    },

    countSamples(scan) {
      const rows = `FROM samples WHERE ${inScan(scan, 'series')}`;
      const last = prepared(
        `SELECT time, serial ${rows} ${inKeyOrder(scan)} LIMIT 1 OFFSET ${COUNTED_AT_ONCE - 1}`,
      )
        .raw()
        .get(scan) as KeyedRow | undefined;
      if (last) return { count: COUNTED_AT_ONCE, last };
      return { count: prepared(`SELECT count(*) ${rows}`).pluck().get(scan) as number };
    },
  };
}
