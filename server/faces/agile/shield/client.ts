import type { Fleet } from '../../../fleet/fleet.js';
import { mayHave } from '../../../fleet/observers/observation-plan.js';
import type { ObjectLinks } from '../../../lwm2m/object-links.js';
import type { Observation } from '../../../lwm2m/observation.js';
import { formatPath, type Path } from '../../../lwm2m/path.js';
import type { Reading } from '../../../lwm2m/reading.js';
import { NotFoundError } from '../../../support/errors.js';
import type { ResourcePath, Value } from '../../../support/values.js';
import { Call, registrationOf } from '../devices/call.js';
import type { Seen } from '../devices/records.js';
import type { Subscriptions } from '../devices/subscriptions.js';

/** Values of one instance, by resource id. */
export type Resources = ReadonlyMap<number, Value>;

export function numberIn(resources: Resources, instance: Path, id: number): number {
  const value = resources.get(id);
  if (typeof value === 'number') return value;
  throw new Error(`${formatPath([...instance, id])} holds no number`);
}

const byResource = (values: readonly Seen[]): Resources =>
  new Map(values.map(({ path, value }) => [path[2], value]));

export interface ShieldClientParts {
  fleet: Fleet;
  subscriptions: Subscriptions;
}

/** The client that stands in for the board. */
export class ShieldClient {
  readonly #fleet: Fleet;
  readonly #endpoint: string;
  readonly #subscriptions: Subscriptions;
  readonly #watches = new Map<string, () => void>();
  /** Those whose value has reached the cache, which may hold one from long before. */
  readonly #reporting = new WeakSet<Observation>();
  #isStopped = false;

  constructor(parts: ShieldClientParts, endpoint: string) {
    this.#fleet = parts.fleet;
    this.#endpoint = endpoint;
    this.#subscriptions = parts.subscriptions;
  }

  /** An object that is listed bare may still have instance 0. */
  lowestInstance(objectId: number): number | undefined {
    const links = this.#links();
    return links.has([objectId]) ? (links.instances(objectId)[0] ?? 0) : undefined;
  }

  /** The first that the client lists, or else the first that it may have. */
  firstOf(...instances: Path[]): Path | undefined {
    const links = this.#links();
    return (
      instances.find(([objectId, id]) => links.instances(objectId!).includes(id!)) ??
      instances.find((instance) => mayHave(links, instance))
    );
  }

  async read(path: Path): Promise<Resources> {
    this.#require(path);
    return byResource(await new Call(this.#fleet, this.#endpoint).read(path));
  }

  /** Resources of one instance, in one request. */
  async write(readings: readonly Reading[]): Promise<void> {
    const partial = readings.length > 1;
    const path = readings[0]!.path.slice(0, partial ? 2 : 3);
    await new Call(this.#fleet, this.#endpoint).perform({ kind: 'write', path, readings, partial });
  }

  /** Observes from now on. It reads for as long as no observation keeps the cache current. */
  async observed(path: ResourcePath): Promise<Resources> {
    this.#require(path);
    const key = formatPath(path);
    const { clients } = this.#fleet;
    const current = (): Observation | undefined => clients.find(this.#endpoint)?.observationOf(key);
    if (!this.#watches.has(key) && !this.#isStopped) {
      const record = (): void => {
        const observation = current();
        if (observation) this.#reporting.add(observation);
      };
      const watcher = { record, ended: () => void this.#watches.delete(key) };
      this.#watches.set(key, this.#subscriptions.watch(this.#endpoint, { id: key, path }, watcher));
    }
    const observation = current();
    if (observation?.state !== 'active' || !this.#reporting.has(observation))
      return this.read(path);
    return byResource(await clients.latest(this.#endpoint, path));
  }

  stop(): void {
    this.#isStopped = true;
    for (const end of this.#watches.values()) end();
    this.#watches.clear();
  }

  #links(): ObjectLinks {
    return registrationOf(this.#fleet, this.#endpoint).links;
  }

  #require(path: Path): void {
    const instance = path.slice(0, 2);
    if (!this.firstOf(instance))
      throw new NotFoundError(`The client has no ${formatPath(instance)}`);
  }
}
