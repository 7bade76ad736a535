// The reader thread: queries that can be long. No transaction outlasts a chunk.
import { workerData } from 'node:worker_threads';
import type { Statement } from 'better-sqlite3';
import type { DeviceRow } from '../rows.js';
import { direction, inKeyOrder, type Scan } from '../scans.js';
import type { AuditQuery } from '../store.js';
import { readAudit } from './access-tables.js';
import { type Chunk, type ChunkText, takeChunk, takeChunkText } from '../chunks.js';
import { contextQueries } from './context/queries.js';
import type { StoredValue } from '../encoding.js';
import { openForReading } from './files.js';
import { outboxQueries } from './outbox-queries.js';
import { inScan, PAGE } from './scans.js';
import { serveCalls } from './thread.js';

export type ValueRow = [time: number, serial: number, type: number, value: StoredValue];
export type EventRow = [time: number, serial: number, event: string, reason: string | null];
export type MomentRow = [time: number, serial: number, ...values: (StoredValue | null)[]];

export type ReaderApi = ReturnType<typeof openReader>;

function momentsSql(scan: Scan, pathCount: number): string {
  const paths = Array.from({ length: pathCount }, (_, index) => `@path${index}`);
  const times = paths.map(
    (path) => `SELECT DISTINCT time FROM history WHERE path = ${path} AND ${inScan(scan)}`,
  );
  const lastValues = paths.map(
    (path) => `(
      SELECT value FROM history
      WHERE device = @subject AND path = ${path} AND time <= moment.time AND serial <= @serial
      ORDER BY time DESC, serial DESC LIMIT 1)`,
  );
  // A moment stands for all rows of its time, so the next chunk starts past any serial.
  return `
    SELECT json_array(time, ${scan.descending ? '0' : '@serial'}, ${lastValues.join(', ')})
    FROM (${times.join(' UNION ')} ORDER BY time ${direction(scan)} ${PAGE}) AS moment`;
}

function openReader(dataDir: string) {
  const db = openForReading(dataDir);
  const statements = new Map<string, Statement>();

  function prepared(sql: string): Statement {
    if (!statements.has(sql)) statements.set(sql, db.prepare(sql));
    return statements.get(sql)!;
  }

  const select = <Row extends unknown[]>(sql: string, parameters: object): Iterable<Row> =>
    prepared(sql).raw().iterate(parameters) as Iterable<Row>;

  const selectText = <Row>(sql: string, parameters: object): ChunkText<Row> =>
    takeChunkText(prepared(sql).pluck().iterate(parameters) as Iterable<string>);

  return {
    devicesAfter(endpoint: string | undefined): Chunk<DeviceRow> {
      const sql = `
        SELECT endpoint, display_name FROM devices CROSS JOIN registrations ON device = id
        WHERE endpoint ${endpoint === undefined ? '>=' : '>'} @endpoint ORDER BY endpoint`;
      return takeChunk(select(sql, { endpoint: endpoint ?? '' }));
    },

    values(scan: Scan, path: number): ChunkText<ValueRow> {
      const sql = `
        SELECT json_array(time, serial, type, value) FROM history
        WHERE path = @path AND ${inScan(scan)} ${inKeyOrder(scan)} ${PAGE}`;
      return selectText(sql, { ...scan, path });
    },

    moments(scan: Scan, paths: number[]): ChunkText<MomentRow> {
      const named = Object.fromEntries(paths.map((path, index) => [`path${index}`, path]));
      return selectText(momentsSql(scan, paths.length), { ...scan, ...named });
    },

    events(scan: Scan): ChunkText<EventRow> {
      const sql = `
        SELECT json_array(time, serial, event, reason) FROM events
        WHERE ${inScan(scan)} ${inKeyOrder(scan)} ${PAGE}`;
      return selectText(sql, scan);
    },

    countEvents(scan: Scan): [event: string, count: number][] {
      const sql = `SELECT event, count(*) FROM events WHERE ${inScan(scan)} GROUP BY 1 ORDER BY 1`;
      return [...select<[string, number]>(sql, scan)];
    },

    ...outboxQueries(db),
    ...contextQueries(prepared),

    audit: (query: AuditQuery) => readAudit(db, query),

    close: (): void => void db.close(),
  };
}

serveCalls(() => openReader(workerData as string));
