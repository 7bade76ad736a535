// Reading the rows of a device or a series in the order of their times, a chunk after the other.
import type { HistoryQuery } from './store.js';
import { type Chunk, type ChunkText, parseChunk, readChunks } from './chunks.js';

/** A device or a series whose changes up to `serial` are all in the keyed tables. */
export interface Settled {
  subject: number;
  serial: number;
}

/** A stretch of its rows, as they were at `serial`. */
export interface Scan extends Settled {
  descending: boolean;
  /** The key just before the first row, in the direction of the scan. */
  afterTime: number;
  afterSerial: number;
  /** The time at which the scan ends, inclusive. */
  endTime: number;
  offset: number;
  /** -1 for none. */
  limit: number;
}

export type KeyedRow = readonly [time: number, serial: number, ...rest: unknown[]];

export const direction = ({ descending }: Scan): string => (descending ? 'DESC' : 'ASC');
export const inKeyOrder = (scan: Scan): string =>
  `ORDER BY time ${direction(scan)}, serial ${direction(scan)}`;

export function firstScan({ subject, serial }: Settled, query: HistoryQuery): Scan {
  const { from = -Infinity, to = Infinity, descending = false, offset = 0, limit = -1 } = query;
  const ends = descending
    ? { afterTime: to, afterSerial: serial + 1, endTime: from }
    : { afterTime: from, afterSerial: 0, endTime: to };
  return { subject, serial, descending, ...ends, offset, limit };
}

/** Every reading of the result is held to the serial of the first, and so has the same rows. */
export function scanned<Row extends KeyedRow, Item>(
  settle: () => Promise<Settled | undefined>,
  query: HistoryQuery,
  fetch: (scan: Scan) => Promise<ChunkText<Row>>,
  toItem: (row: Row) => Item,
): AsyncIterable<Item[]> {
  let settling: Promise<Settled | undefined> | undefined;
  const fetchAfter = async (last: Row | undefined, count: number): Promise<Chunk<Row>> => {
    const settled = await (settling ??= settle());
    if (!settled) return { rows: [], more: false };
    const scan = firstScan(settled, query);
    if (!last) return parseChunk(await fetch(scan));
    const limit = query.limit === undefined ? -1 : query.limit - count;
    const rest = { ...scan, afterTime: last[0], afterSerial: last[1], offset: 0, limit };
    return parseChunk(await fetch(rest));
  };
  return { [Symbol.asyncIterator]: () => readChunks(fetchAfter, toItem) };
}
