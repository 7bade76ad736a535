import type { SeriesKey } from '../../../../db/context-store.js';
import type { Chunks } from '../../../context/history/streams.js';

export const CATALOG_KEYS = ['type', 'id', 'attrName'] as const;

type CatalogKey = (typeof CATALOG_KEYS)[number];

/** Each entry once, however many service paths have it. With `only`, each value of that key once. */
export async function* catalogOf(
  series: Chunks<SeriesKey>,
  only: CatalogKey | undefined,
): AsyncGenerator<Partial<Record<CatalogKey, string>>[]> {
  const seen = new Set<string>();
  let last: SeriesKey | undefined;
  for await (const chunk of series) {
    yield chunk.flatMap((one) => {
      // An entity's series come together, so nothing need be kept of the one before.
      if (!only && (one.id !== last?.id || one.type !== last.type)) seen.clear();
      last = one;
      const entry = { type: one.type, id: one.id, attrName: one.attribute };
      const text = entry[only ?? 'attrName'];
      if (seen.has(text)) return [];
      seen.add(text);
      return [only ? { [only]: text } : entry];
    });
  }
}
