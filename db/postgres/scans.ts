// A scan in PostgreSQL's words. Its parameters are $1 to $7; those of a query follow.
import type { Scan, Settled } from '../scans.js';
import { LOCKS } from './connection.js';
import { CHUNK_LIMIT, type Database } from './database.js';

export const PAGE = 'LIMIT $6 OFFSET $7';

export function inScan({ descending }: Scan, subjectColumn = 'device'): string {
  const [after, until] = descending ? ['<', '>='] : ['>', '<='];
  return `${subjectColumn} = $1 AND (time, serial) ${after} ($2, $3) AND time ${until} $4 AND serial <= $5`;
}

export function parametersOf(scan: Scan): number[] {
  const { subject, afterTime, afterSerial, endTime, serial, limit, offset } = scan;
  const rows = limit < 0 ? CHUNK_LIMIT : Math.min(limit, CHUNK_LIMIT);
  return [subject, afterTime, afterSerial, endTime, serial, rows, offset];
}

/**
 * Such a commit may hold serials below the log's last, and would add rows to a second reading.
 * Each node's lock is let go at once, so that no commit waits for another node's.
 */
const AFTER_COMMITS_UNDER_WAY = `
  SELECT count(*) FROM unnest(ARRAY(SELECT id FROM nodes) || 0) AS node
  WHERE CASE WHEN pg_advisory_lock_shared(${LOCKS.writing}, node)::text = ''
    THEN pg_advisory_unlock_shared(${LOCKS.writing}, node) END`;

/** @param subjectQuery gives the id of a device or a series */
export async function settle(
  database: Database,
  subjectQuery: string,
  ...values: unknown[]
): Promise<Settled | undefined> {
  const [row] = await database.rows<[subject: number | null, serial: number]>(
    `SELECT (${subjectQuery}), last_serial, (${AFTER_COMMITS_UNDER_WAY}) FROM log ORDER BY position DESC LIMIT 1`,
    ...values,
  );
  const [subject, serial] = row!;
  return subject === null ? undefined : { subject, serial };
}
