import type { Json, Sample } from '../../../db/context-records.js';
import type { ContextStore, SeriesFilter, SeriesKey } from '../../../db/context-store.js';
import type { HistoryQuery, TimeRange } from '../../../db/store.js';
import { numberOf } from '../attributes.js';
import type { Broker } from '../broker.js';
import { ContextError } from '../errors.js';
import { compilePattern } from '../pattern.js';
import { isInScope, type Scope } from '../tenancy.js';
import type { Period } from './periods.js';
import { Recorder } from './recorder.js';
import { type Chunks, firstOf, joinByTime, mergeByTime, paged, type Row } from './streams.js';
import { summarize, type Summary } from './summaries.js';

/** A chunk of each is in memory while they are read together. */
const MAX_JOINED_SERIES = 1000;

/** Each list that is given must hold the series' own. */
export interface Selection {
  scope: Scope;
  types?: readonly string[];
  ids?: readonly string[];
  /** Unanchored. */
  idPattern?: string;
  attributes?: readonly string[];
}

/** One attribute of one entity, with a series for each service path that has it. */
export interface Column {
  readonly name: string;
  readonly series: readonly SeriesKey[];
}

/** All that has one type and id within a scope. Its samples may have been deleted. */
export interface RecordedEntity {
  readonly type: string;
  readonly id: string;
  /** In the order of `Selection.attributes`, or else by name. */
  readonly columns: readonly Column[];
}

/** With a text that counts as a number turned into one. */
export const plainValue = (sample: Sample): Json => numberOf(sample) ?? sample.value;

/** The samples of all entities' attributes. Results come in chunks, so none need be held whole. */
export class ContextHistory {
  readonly recorder: Recorder;
  /** Hear of the other nodes' writes to entities, most of which have left samples. */
  readonly watchers: Broker['watchers'];
  readonly #store: ContextStore;

  constructor(store: ContextStore, broker: Pick<Broker, 'begin' | 'react' | 'watchers'>) {
    this.watchers = broker.watchers;
    this.#store = store;
    this.recorder = new Recorder(broker);
  }

  /** In the order of `ids`, or of `types`; then by type, id, service path and attribute. */
  async *series(selection: Selection): AsyncGenerator<SeriesKey[]> {
    const { scope, idPattern = '.*' } = selection;
    const fitsId = compilePattern(idPattern, 'idPattern');
    const [types, attributes] = [selection.types, selection.attributes].map(
      (list) => list && new Set(list),
    );
    const fits = (series: SeriesKey): boolean =>
      types?.has(series.type) !== false &&
      attributes?.has(series.attribute) !== false &&
      isInScope(series, scope) &&
      fitsId(series.id);
    for (const filter of filtersOf(selection)) {
      for await (const chunk of this.#store.series(filter)) yield chunk.filter(fits);
    }
  }

  /** In the order of `series`. */
  async *entities(selection: Selection): AsyncGenerator<RecordedEntity> {
    let group: SeriesKey[] = [];
    for await (const chunk of this.series(selection)) {
      for (const series of chunk) {
        if (group[0] && (group[0].id !== series.id || group[0].type !== series.type)) {
          yield entityOf(group, selection.attributes);
          group = [];
        }
        if (group.push(series) > MAX_JOINED_SERIES) throw tooWide(series);
      }
    }
    if (group.length > 0) yield entityOf(group, selection.attributes);
  }

  /** The types of the selected entities. Where there are several, only those with samples count. */
  async types(selection: Selection): Promise<string[]> {
    const all = new Set<string>();
    for await (const chunk of this.series(selection)) for (const { type } of chunk) all.add(type);
    if (all.size <= 1) return [...all];
    const withSamples = new Set<string>();
    for await (const chunk of this.series(selection)) {
      for (const series of chunk) {
        if (withSamples.has(series.type)) continue;
        if (await firstOf(this.#store.samples(series, { limit: 1 }))) withSamples.add(series.type);
      }
    }
    return [...withSamples];
  }

  samples({ series }: Pick<Column, 'series'>, query: HistoryQuery = {}): Chunks<Sample> {
    if (series.length === 1) return this.#store.samples(series[0]!, query);
    const sources = series.map((one) => this.#store.samples(one, fromTheStart(query)));
    return paged(mergeByTime(sources, query.descending), query);
  }

  /** A row for each time at which one of the columns has a sample. The page counts rows. */
  rows(columns: readonly Column[], query: HistoryQuery = {}): Chunks<Row<Sample>> {
    if (columns.length === 1) {
      return joinByTime([this.samples(columns[0]!, query)], query.descending);
    }
    const sources = columns.map((column) => this.samples(column, fromTheStart(query)));
    return paged(joinByTime(sources, query.descending), query);
  }

  /** A row for each period in which one of the columns has a sample. The page counts periods. */
  summaries(
    columns: readonly Column[],
    period: Period,
    query: HistoryQuery = {},
  ): Chunks<Row<Summary>> {
    const { from, to, descending } = query;
    const sources = columns.map((column) =>
      summarize(this.samples(column, { from, to, descending }), period),
    );
    return paged(joinByTime(sources, descending), query);
  }

  /** The time of the newest sample of any of the columns. */
  async lastTime(columns: readonly Column[], range: TimeRange = {}): Promise<number | undefined> {
    return (await firstOf(this.rows(columns, { ...range, descending: true, limit: 1 })))?.time;
  }

  async count({ series }: Pick<Column, 'series'>, range: TimeRange): Promise<number> {
    const counts = await Promise.all(series.map((one) => this.#store.countSamples(one, range)));
    return counts.reduce((sum, count) => sum + count, 0);
  }

  /** Resolves to the number of samples that were removed. */
  async remove(selection: Selection, range: TimeRange = {}): Promise<number> {
    let count = 0;
    for await (const chunk of this.series(selection)) {
      count += await this.#store.removeSamples(chunk, range);
    }
    return count;
  }
}

/** What each source must give, so that the page can be cut from them together. */
function fromTheStart({ offset = 0, limit, ...rest }: HistoryQuery): HistoryQuery {
  return { ...rest, limit: limit === undefined ? undefined : offset + limit };
}

/** As narrow as the store can look things up. */
function filtersOf({ scope, types, ids, attributes }: Selection): SeriesFilter[] {
  const only = (list?: readonly string[]): string | undefined =>
    list?.length === 1 ? list[0] : undefined;
  const path = only(scope.servicePaths);
  const common = {
    service: scope.service,
    servicePath: path?.endsWith('#') ? undefined : path,
    type: only(types),
    attribute: only(attributes),
  };
  if (ids) return [...new Set(ids)].map((id) => ({ ...common, id }));
  return types ? [...new Set(types)].map((type) => ({ ...common, type })) : [common];
}

function entityOf(group: readonly SeriesKey[], order?: readonly string[]): RecordedEntity {
  const byName = new Map<string, SeriesKey[]>();
  for (const series of group) {
    byName.set(series.attribute, [...(byName.get(series.attribute) ?? []), series]);
  }
  const names = order ? [...new Set(order)] : [...byName.keys()].sort();
  const columns = names.flatMap((name) => {
    const series = byName.get(name);
    return series ? [{ name, series }] : [];
  });
  return { type: group[0]!.type, id: group[0]!.id, columns };
}

const tooWide = ({ id }: SeriesKey): ContextError =>
  new ContextError(
    'NoResourcesAvailable',
    `${id} has more than ${MAX_JOINED_SERIES} series: name its attributes, or one service path`,
  );
