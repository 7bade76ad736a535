import { STEP_ROWS } from '../chunks.js';
import type { Sweeper } from '../retention.js';
import type { SeriesKey, Slice } from './old-rows.js';
import type { ReaderApi } from './reader.js';
import type { Thread } from './thread.js';
import type { WriterApi } from './writer.js';

export function sweeperOf(writer: Thread<WriterApi>, reader: Thread<ReaderApi>): Sweeper {
  return {
    async *removeOld(table, before) {
      let from: SeriesKey | undefined = { subject: 0, path: 0 };
      while (from) {
        const slice: Slice = await writer.call('removeOldRows', table, before, from);
        yield slice.removed;
        from = slice.next;
      }
    },
    async *removeDead(kept) {
      const lastId = await reader.call('lastSurplusDead', kept);
      for (let step = STEP_ROWS; lastId !== undefined && step === STEP_ROWS;) {
        yield (step = await writer.call('discardDeadThrough', lastId, STEP_ROWS));
      }
    },
  };
}
