import { decodeType, packPath } from '../encoding.js';
import { direction, inKeyOrder, type Scan, scanned } from '../scans.js';
import type { HistoryStore } from '../store.js';
import type { Database } from './database.js';
import { DEVICE_ID } from './device-store.js';
import { inScan, PAGE, parametersOf, settle } from './scans.js';
import { plainText, plainValue, storedText } from './text.js';

type ValueRow = [time: number, serial: number, type: number, value: string];
type EventRow = [time: number, serial: number, event: string, reason: string | null];
type MomentRow = [time: number, serial: number, values: (string | null)[]];

// A moment stands for all rows of its time, so the next chunk starts past any serial.
const momentsSql = (scan: Scan): string => `
  SELECT json_build_array(time, ${scan.descending ? '0' : '$5'}, ARRAY(
    SELECT (
      SELECT value FROM history
      WHERE device = $1 AND path = wanted AND time <= moment.time AND serial <= $5
      ORDER BY time DESC, serial DESC LIMIT 1)
    FROM unnest($8::bigint[]) AS wanted))
  FROM (
    SELECT DISTINCT time FROM unnest($8::bigint[]) AS wanted, LATERAL (
      SELECT DISTINCT time FROM history WHERE path = wanted AND ${inScan(scan)}
      ORDER BY time ${direction(scan)} LIMIT $6::bigint + $7::bigint) AS times
    ORDER BY time ${direction(scan)} ${PAGE}
  ) AS moment`;

export function historyStore(database: Database): HistoryStore {
  const settled = (endpoint: string) => () => settle(database, DEVICE_ID, storedText(endpoint));
  return {
    values: (endpoint, path, query) =>
      scanned(
        settled(endpoint),
        query,
        (scan) =>
          database.chunk<ValueRow>(
            `SELECT json_build_array(time, serial, type, value) FROM history
             WHERE path = $8 AND ${inScan(scan)} ${inKeyOrder(scan)} ${PAGE}`,
            ...parametersOf(scan),
            packPath(path),
          ),
        ([time, , type, value]) => ({
          path,
          type: decodeType(type),
          value: plainValue(value),
          time,
        }),
      ),

    moments: (endpoint, paths, query) =>
      scanned(
        settled(endpoint),
        query,
        (scan) =>
          database.chunk<MomentRow>(
            momentsSql(scan),
            ...parametersOf(scan),
            paths.map((path) => packPath(path)),
          ),
        ([time, , values]) => ({
          time,
          values: values.map((value) => (value === null ? null : plainValue(value))),
        }),
      ),

    events: (endpoint, query) =>
      scanned(
        settled(endpoint),
        query,
        (scan) =>
          database.chunk<EventRow>(
            `SELECT json_build_array(time, serial, event, reason) FROM events
             WHERE ${inScan(scan)} ${inKeyOrder(scan)} ${PAGE}`,
            ...parametersOf(scan),
          ),
        ([time, , event, reason]) => ({
          event: plainText(event),
          time,
          ...(reason !== null && { reason: plainText(reason) }),
        }),
      ),

    async countEvents(endpoint, { from = -Infinity, to = Infinity }) {
      const counts = await database.rows<[event: string, count: number]>(
        `SELECT event, count(*) FROM events WHERE device = (${DEVICE_ID}) AND time BETWEEN $2 AND $3
         GROUP BY 1 ORDER BY 1`,
        ...[storedText(endpoint), from, to],
      );
      return counts.map(([event, count]) => ({ event: plainText(event), count }));
    },
  };
}
