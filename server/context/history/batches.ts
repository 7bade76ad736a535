// Reading many entities. The store's threads take calls that come together in one message.
import type { RecordedEntity } from './history.js';
import type { Chunks } from './streams.js';

const SERIES_PER_BATCH = 32;

/**
 * Entities in batches to be read together. The first are small, since a page that is full spares
 * the later ones most of their rows.
 */
export async function* inBatches(
  entities: AsyncIterable<RecordedEntity>,
): AsyncGenerator<RecordedEntity[]> {
  let batch: RecordedEntity[] = [];
  let [seriesInBatch, entitiesSeen] = [0, 0];
  for await (const entity of entities) {
    batch.push(entity);
    for (const { series } of entity.columns) seriesInBatch += series.length;
    if (seriesInBatch < Math.min(++entitiesSeen / 4, SERIES_PER_BATCH)) continue;
    yield batch;
    [batch, seriesInBatch] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** Asks now for the first chunks of a batch's sources. Each can then be read once, or be dropped. */
export function readAhead<Item>(sources: readonly Chunks<Item>[]): Chunks<Item>[] {
  return sources.map((chunks, at) => (at < SERIES_PER_BATCH ? begun(chunks) : chunks));
}

function begun<Item>(chunks: Chunks<Item>): Chunks<Item> {
  const source = chunks[Symbol.asyncIterator]();
  const first = source.next();
  // A failure counts only for whoever reads on.
  first.catch(() => {});
  return (async function* () {
    for (let next = await first; !next.done; next = await source.next()) yield next.value;
  })();
}
