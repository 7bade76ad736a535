import type { Entity, EntityKey, Sample } from './context-records.js';
import type { HistoryQuery, TimeRange } from './store.js';

/** One attribute of one entity. */
export interface SeriesKey extends EntityKey {
  readonly attribute: string;
}

/** Each key that is given must be equal. */
export type SeriesFilter = Pick<SeriesKey, 'service'> & Partial<SeriesKey>;

/** Entities, and the history of their attributes. Both are written with `Store.commit`. */
export interface ContextStore {
  /** For the start, in no order. */
  entities(): AsyncIterable<Entity[]>;
  /** Those that have or once had a sample, by type, id, service path and attribute. */
  series(filter: SeriesFilter): AsyncIterable<SeriesKey[]>;
  /** Ordered by time, and those of one time by their commit. */
  samples(series: SeriesKey, query: HistoryQuery): AsyncIterable<Sample[]>;
  countSamples(series: SeriesKey, range: TimeRange): Promise<number>;
  /** Of at most a chunk of series, which share their commits. Resolves to the count of samples. */
  removeSamples(series: readonly SeriesKey[], range: TimeRange): Promise<number>;
}
