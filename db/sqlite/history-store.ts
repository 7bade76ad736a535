import type { HistoryStore } from '../store.js';
import { decodeType, decodeValue, packPath } from '../encoding.js';
import type { ReaderApi } from './reader.js';
import { firstScan, scanned } from '../scans.js';
import type { Thread } from './thread.js';
import type { WriterApi } from './writer.js';

export function historyStore(writer: Thread<WriterApi>, reader: Thread<ReaderApi>): HistoryStore {
  const settle = (endpoint: string) => writer.callSoon('settleDevice', endpoint);

  return {
    values: (endpoint, path, query) =>
      scanned(
        () => settle(endpoint),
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
        () => settle(endpoint),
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
        () => settle(endpoint),
        query,
        (scan) => reader.callSoon('events', scan),
        ([time, , event, reason]) => (reason === null ? { event, time } : { event, time, reason }),
      ),

    async countEvents(endpoint, { from, to }) {
      const settled = await settle(endpoint);
      if (!settled) return [];
      const counts = await reader.call('countEvents', firstScan(settled, { from, to }));
      return counts.map(([event, count]) => ({ event, count }));
    },
  };
}
