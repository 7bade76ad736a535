import { toStored } from '../rows.js';
import type { DeliveryStore } from '../store.js';
import type { IdRange, Matches } from './outbox-queries.js';
import type { ReaderApi } from './reader.js';
import type { Thread } from './thread.js';
import type { WriterApi } from './writer.js';

export function deliveryStore(
  writer: Thread<WriterApi>,
  reader: Thread<ReaderApi>,
  announce: (destinationKeys: string[]) => void,
): DeliveryStore {
  return {
    counts: () => reader.call('countDeliveries'),
    async *matching(filter) {
      const { after, descending } = filter;
      let range: IdRange | undefined = { low: 0, high: Number.MAX_SAFE_INTEGER };
      if (after !== undefined && descending) range.high = after - 1;
      else if (after !== undefined) range.low = after + 1;
      while (range) {
        const { matches, rest }: Matches = await reader.call('matchDeliveries', filter, range);
        if (matches.length > 0) yield matches;
        range = rest;
      }
    },
    find: async (ids, { withBody = false } = {}) =>
      (await reader.call('findDeliveries', ids, withBody)).map(toStored),
    async revive(ids, time) {
      if (ids.length === 0) return;
      announce([...new Set(await writer.call('reviveDeliveries', ids, time))]);
    },
    discard: (ids, status) => writer.call('discardDeliveries', ids, status),
  };
}
