import type { Entity } from '../../context-records.js';
import type { ContextStore, SeriesKey } from '../../context-store.js';
import { inSteps, parseChunk, readChunks, STEP_ROWS } from '../../chunks.js';
import type { ReaderApi } from '../reader.js';
import { firstScan, scanned, type Settled } from '../../scans.js';
import type { Thread } from '../thread.js';
import type { WriterApi } from '../writer.js';
import type { EntityChunk } from './entity-tables.js';
import { readKey, readRecord } from './entries.js';
import { Unpacker } from './packed-values.js';
import type { SeriesRow } from './queries.js';
import { toSample } from './sample-row.js';

export function contextStore(writer: Thread<WriterApi>, reader: Thread<ReaderApi>): ContextStore {
  const settle = (key: SeriesKey): Promise<Settled | undefined> =>
    writer.callSoon('settleSeries', columnsOf(key));

  return {
    async *entities() {
      let reading: Promise<EntityChunk> | undefined = writer.call('entitiesFrom', 1);
      while (reading) {
        const { bytes, next }: EntityChunk = await reading;
        reading = next === undefined ? undefined : writer.call('entitiesFrom', next);
        // The writer reads on while this thread unpacks, so a failure may not be awaited yet.
        reading?.catch(() => {});
        if (bytes.length > 0) yield toEntities(bytes);
      }
    },

    series({ service, servicePath, id, type, attribute }) {
      const filter = { service, servicePath, id, type, attribute };
      const fetch = async (last: SeriesRow | undefined) =>
        parseChunk(await reader.callSoon('seriesAfter', filter, last));
      return {
        [Symbol.asyncIterator]: () => readChunks(fetch, (row) => toSeriesKey(service, row)),
      };
    },

    samples: (series, query) =>
      scanned(
        () => settle(series),
        query,
        (scan) => reader.callSoon('samples', scan),
        (row) => toSample(series.attribute, row),
      ),

    async countSamples(series, { from, to }) {
      const settled = await settle(series);
      if (!settled) return 0;
      const scan = firstScan(settled, { from, to });
      for (let total = 0; ;) {
        const { count, last } = await reader.callSoon('countSamples', scan);
        total += count;
        if (!last) return total;
        [scan.afterTime, scan.afterSerial] = last;
      }
    },

    async removeSamples(series, { from = -Infinity, to = Infinity }) {
      const settled = await writer.call('settleManySeries', series.map(columnsOf));
      if (settled.subjects.length === 0) return 0;
      const removal = { ...settled, from, to, limit: STEP_ROWS };
      return inSteps(() => writer.call('removeSamples', removal));
    },
  };
}

function columnsOf({ service, type, id, servicePath, attribute }: SeriesKey): string[] {
  return [service, type, id, servicePath, attribute];
}

function toEntities({ buffer, byteOffset, length }: Uint8Array): Entity[] {
  const from = new Unpacker(Buffer.from(buffer, byteOffset, length));
  const entities: Entity[] = [];
  while (from.at < length) entities.push(readRecord(from, readKey(from)));
  return entities;
}

function toSeriesKey(service: string, [type, id, servicePath, attribute]: SeriesRow): SeriesKey {
  return { service, servicePath, id, type, attribute };
}
