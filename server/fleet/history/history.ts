import type { EventRecord, MomentRecord } from '../../../db/records.js';
import type { HistoryQuery, Store, TimeRange } from '../../../db/store.js';
import { formatPath } from '../../lwm2m/path.js';
import { InputError, NotFoundError } from '../../support/errors.js';
import type { ResourcePath, Value } from '../../support/values.js';
import { mapRows, type Rows } from './rows.js';
import { isNumeric, summarise, type Summary } from './summaries.js';

const SENSOR_OBJECTS = { temperature: 3303, humidity: 3304 } as const;
const SENSOR_VALUE = 5700;

export type Sensor = keyof typeof SENSOR_OBJECTS;

export interface NamedClient {
  endpoint: string;
  displayName: string;
}

/** With a summary, `offset` and `limit` count its intervals. */
export interface SeriesQuery extends HistoryQuery {
  summary?: Summary;
}

export interface Point {
  time: number;
  value: Value | null;
}

/** What clients have reported, and what became of them. A client never seen is a `NotFoundError`. */
export class History {
  readonly #store: Pick<Store, 'devices' | 'history'>;
  readonly #isRegistered: (endpoint: string) => boolean;

  /** @param isRegistered saves asking the store whether a client is known */
  constructor(
    store: Pick<Store, 'devices' | 'history'>,
    isRegistered: (endpoint: string) => boolean = () => false,
  ) {
    this.#store = store;
    this.#isRegistered = isRegistered;
  }

  /** Every client that ever registered, by name. */
  async *clients(): AsyncGenerator<NamedClient[]> {
    for await (const devices of this.#store.devices.all()) {
      yield devices.map(({ endpoint, displayName = endpoint }) => ({ endpoint, displayName }));
    }
  }

  async knows(endpoint: string): Promise<boolean> {
    return this.#isRegistered(endpoint) || (await this.#store.devices.find(endpoint)) !== undefined;
  }

  async setDisplayName(endpoint: string, displayName: string): Promise<void> {
    if (!(await this.#store.devices.setDisplayName(endpoint, displayName))) throw unknown(endpoint);
  }

  /** Where a sensor's values are: in the given instance, or else the lowest that has any. */
  async sensorPath(endpoint: string, sensor: Sensor, instanceId?: number): Promise<ResourcePath> {
    const objectId = SENSOR_OBJECTS[sensor];
    if (instanceId !== undefined) return [objectId, instanceId, SENSOR_VALUE];
    const seen = await this.#store.devices.latest(endpoint, [objectId]);
    return seen.find(({ path }) => path[2] === SENSOR_VALUE)?.path ?? [objectId, 0, SENSOR_VALUE];
  }

  async series(endpoint: string, path: ResourcePath, query: SeriesQuery): Promise<Rows<Point>> {
    if (query.summary) {
      const moments = await this.moments(endpoint, [path], query);
      return mapRows(moments, ({ time, values }) => ({ time, value: values[0] ?? null }));
    }
    await this.#mustKnow(endpoint);
    return this.#store.history.values(endpoint, path, query);
  }

  /**
   * A row for each time at which one of the resources was reported, with the others' last values.
   * A summary has a row for each interval, and takes only the values reported within it.
   */
  async moments(
    endpoint: string,
    paths: readonly ResourcePath[],
    { summary, ...query }: SeriesQuery,
  ): Promise<Rows<MomentRecord>> {
    await this.#mustKnow(endpoint);
    if (!summary) return this.#store.history.moments(endpoint, paths, query);

    if (summary.aggregate !== 'count') {
      for (const path of paths) await this.#mustBeNumeric(endpoint, path);
    }
    const { from, to, descending } = query;
    const series = paths.map((path) =>
      this.#store.history.values(endpoint, path, { from, to, descending }),
    );
    return { [Symbol.asyncIterator]: () => summarise(series, summary, query) };
  }

  async events(endpoint: string, query: HistoryQuery): Promise<Rows<EventRecord>> {
    await this.#mustKnow(endpoint);
    return this.#store.history.events(endpoint, query);
  }

  /** By event name. */
  async countEvents(
    endpoint: string,
    range: TimeRange,
  ): Promise<{ event: string; count: number }[]> {
    await this.#mustKnow(endpoint);
    return this.#store.history.countEvents(endpoint, range);
  }

  async #mustKnow(endpoint: string): Promise<void> {
    if (await this.knows(endpoint)) return;
    // A device can have events before its first registration, as when it is bootstrapped.
    const events = await this.#store.history.countEvents(endpoint, {});
    if (events.length === 0) throw unknown(endpoint);
  }

  async #mustBeNumeric(endpoint: string, path: ResourcePath): Promise<void> {
    const [last] = await this.#store.devices.latest(endpoint, path);
    if (!last || isNumeric(last)) return;
    const held = typeof last.value === 'object' ? 'several instances' : `${last.type} values`;
    throw new InputError(`${formatPath(path)} holds ${held}, so "agg" can only be count`);
  }
}

function unknown(endpoint: string): NotFoundError {
  return new NotFoundError(`No client named ${JSON.stringify(endpoint)} has ever registered`);
}
