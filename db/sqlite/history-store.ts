import type { HistoryQuery, HistoryStore } from '../store.js';
import { type Chunk, type ChunkText, parseChunk, readChunks } from './chunks.js';
import { decodeType, decodeValue, packPath } from './encoding.js';
import type { ReaderApi, Scan } from './reader.js';
import type { Thread } from './thread.js';
import type { SettledDevice, WriterApi } from './writer.js';

type KeyedRow = readonly [time: number, serial: number, ...rest: unknown[]];

export function historyStore(writer: Thread<WriterApi>, reader: Thread<ReaderApi>): HistoryStore {
  /** Every reading of the result is held to the serial of the first, and so has the same rows. */
  function scanned<Row extends KeyedRow, Item>(
    endpoint: string,
    query: HistoryQuery,
    fetch: (scan: Scan) => Promise<ChunkText<Row>>,
    toItem: (row: Row) => Item,
  ): AsyncIterable<Item[]> {
    let settling: Promise<SettledDevice | undefined> | undefined;
    const fetchAfter = async (last: Row | undefined, count: number): Promise<Chunk<Row>> => {
      const settled = await (settling ??= writer.callSoon('settleDevice', endpoint));
      if (!settled) return { rows: [], more: false };
      const scan = firstScan(settled, query);
      if (!last) return parseChunk(await fetch(scan));
      const limit = query.limit === undefined ? -1 : query.limit - count;
      const rest = { ...scan, afterTime: last[0], afterSerial: last[1], offset: 0, limit };
      return parseChunk(await fetch(rest));
    };
    return { [Symbol.asyncIterator]: () => readChunks(fetchAfter, toItem) };
  }

  return {
    values: (endpoint, path, query) =>
      scanned(
        endpoint,
        query,
        (scan) => reader.callSoon('values', scan, packPath(path)),
        ([time, , type, value]) => ({
          path,
          type: decodeType(type),
          value: decodeValue(value),
          time,
        }),
      ),

    moments: (endpoint, paths, query) =>
      scanned(
        endpoint,
        query,
        (scan) =>
          reader.callSoon(
            'moments',
            scan,
            paths.map((path) => packPath(path)),
          ),
        ([time, , ...values]) => ({
          time,
          values: values.map((value) => (value === null ? null : decodeValue(value))),
        }),
      ),

    events: (endpoint, query) =>
      scanned(
        endpoint,
        query,
        (scan) => reader.callSoon('events', scan),
        ([time, , event, reason]) => (reason === null ? { event, time } : { event, time, reason }),
      ),

    async countEvents(endpoint, { from, to }) {
      const settled = await writer.callSoon('settleDevice', endpoint);
      if (!settled) return [];
      const counts = await reader.call('countEvents', firstScan(settled, { from, to }));
      return counts.map(([event, count]) => ({ event, count }));
    },
  };
}

function firstScan({ device, serial }: SettledDevice, query: HistoryQuery): Scan {
  const { from = -Infinity, to = Infinity, descending = false, offset = 0, limit = -1 } = query;
  const ends = descending
    ? { afterTime: to, afterSerial: serial + 1, endTime: from }
    : { afterTime: from, afterSerial: 0, endTime: to };
  return { device, serial, descending, ...ends, offset, limit };
}
