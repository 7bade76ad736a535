import type { Database } from 'better-sqlite3';
import type { AgingTable } from '../retention.js';

/** Where a walk goes on: at the first series from this key on. Events and samples have no path, and use 0. */
export interface SeriesKey {
  /** A device, or a series of samples. */
  subject: number;
  path: number;
}

export interface Slice {
  removed: number;
  /** Absent once the last series is done. */
  next?: SeriesKey;
}

export type RemoveOldRows = (table: AgingTable, before: number, from: SeriesKey) => Slice;

/** Each series is a page to read and perhaps to write. A commit waits for at most one slice. */
const SLICE_SERIES = 100;
const SLICE_ROWS = 1000;

/**
 * For the writer thread; the caller gives the transaction. An index by time would cost every value
 * a write, so this seeks the oldest row of each series in turn.
 */
export function oldRowRemover(db: Database): RemoveOldRows {
  const oldest = (sql: string) => db.prepare<SeriesKey, SeriesKey & { time: number }>(sql);
  const withoutPath = (table: AgingTable, subject: string) => ({
    oldest: oldest(`
      SELECT ${subject} AS subject, 0 AS path, time FROM ${table} WHERE ${subject} >= @subject
      ORDER BY ${subject}, time LIMIT 1`),
    remove: db.prepare(`
      DELETE FROM ${table} WHERE ${subject} = @subject AND time < @before ORDER BY time LIMIT @limit`),
    after: (key: SeriesKey) => ({ subject: key.subject + 1, path: 0 }),
  });
  const tables = {
    history: {
      oldest: oldest(`
        SELECT device AS subject, path, time FROM history WHERE (device, path) >= (@subject, @path)
        ORDER BY device, path, time LIMIT 1`),
      remove: db.prepare(`
        DELETE FROM history WHERE device = @subject AND path = @path AND time < @before
        ORDER BY time LIMIT @limit`),
      after: ({ subject, path }: SeriesKey) => ({ subject, path: path + 1 }),
    },
    events: withoutPath('events', 'device'),
    samples: withoutPath('samples', 'series'),
  };

  return (table, before, from) => {
    const { oldest, remove, after } = tables[table];
    let next = from;
    let removed = 0;
    for (let series = 0; series < SLICE_SERIES; series++) {
      const first = oldest.get(next);
      if (!first) return { removed };
      const { subject, path, time } = first;
      if (time < before) {
        removed += remove.run({ subject, path, before, limit: SLICE_ROWS - removed }).changes;
      }
      if (removed === SLICE_ROWS) return { removed, next: { subject, path } };
      next = after(first);
    }
    return { removed, next };
  };
}
