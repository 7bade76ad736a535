import { EventEmitter } from 'node:events';
import type { Change } from '../../../../db/changes.js';
import type { Store } from '../../../../db/store.js';
import type { Fleet } from '../../../fleet/fleet.js';
import type { Commit, Follower, Share } from '../../../fleet/followers.js';
import { comparePaths } from '../../../lwm2m/path.js';
import { pathTarget } from '../../../lwm2m/target.js';
import { LimitError, withFreshState } from '../../../support/errors.js';
import type { Logger } from '../../../support/logger.js';
import type { ResourcePath } from '../../../support/values.js';
import { documentChange } from './directory.js';
import type { RecordObject, Seen } from './records.js';
import { Resources } from './resources.js';
import { Turns } from './turns.js';

const COLLECTION = 'agile-subscriptions';
const MAX_PER_DEVICE = 100;

/** Stored in this shape, so only add optional keys. */
export interface Component {
  /** As the subscriber spelt it. */
  id: string;
  path: ResourcePath;
}

/** Holds a subscription that is never stored. Neither method may throw. */
export interface Watcher {
  record(record: RecordObject): void;
  /** The device was disconnected or deleted. */
  ended(): void;
}

export interface Watch {
  endpoint: string;
  component: Component;
}

type Subscription = Component & { watcher?: Watcher };

/** All but `record` are for the other nodes, and tell of what begins at this one. */
interface Events {
  record: [record: RecordObject];
  reported: [endpoint: string, values: readonly Seen[]];
  ended: [endpoint: string];
  watchChanged: [watcher: Watcher];
}

/**
 * What the face observes. As a follower it shares observations with users' observers, and leaves
 * those alone. It follows the fleet only while there is a subscription.
 */
export class Subscriptions extends EventEmitter<Events> {
  readonly #store: Store;
  readonly #fleet: Fleet;
  readonly #logger: Logger;
  readonly #byEndpoint = new Map<string, readonly Subscription[]>();
  readonly #watches = new Map<Subscription, string>();
  readonly #changes = new Turns();
  readonly #announcements = new Turns();
  readonly #follower: Follower = {
    targetsOf: ({ endpoint }) =>
      this.#byEndpoint.get(endpoint)?.map(({ path }) => pathTarget(path)),
    reported: ({ endpoint }, values) => this.#shareOf(endpoint, values),
  };

  constructor({ store, fleet, logger }: { store: Store; fleet: Fleet; logger: Logger }) {
    super();
    this.#store = store;
    this.#fleet = fleet;
    this.#logger = logger;
  }

  /** Before the fleet starts, which would cancel the observations that nobody wants. */
  async restore(): Promise<void> {
    const { documents } = this.#store;
    documents.follow<Component[]>(COLLECTION, (key, record = []) => this.#setKept(key, record));
    for await (const chunk of documents.all<Component[]>(COLLECTION)) {
      for (const { key, record } of chunk) this.#byEndpoint.set(key, record);
    }
    if (this.#byEndpoint.size > 0) this.#fleet.followers.add(this.#follower);
  }

  add(endpoint: string, component: Component): Promise<void> {
    return this.#keep(endpoint, (kept) => {
      const others = kept.filter(({ id }) => id !== component.id);
      if (others.length < MAX_PER_DEVICE) return [...others, component];
      throw new LimitError(`The device has ${MAX_PER_DEVICE} subscriptions already`);
    });
  }

  has(endpoint: string, componentId: string): boolean {
    return this.#of(endpoint).some(({ id, watcher }) => id === componentId && !watcher);
  }

  remove(endpoint: string, componentId: string): Promise<void> {
    return this.#keep(endpoint, (kept) => kept.filter(({ id }) => id !== componentId));
  }

  /** Ends those of the watchers too. */
  async removeAll(endpoint: string, commit?: Commit): Promise<void> {
    await this.#keep(endpoint, () => [], commit);
    this.endWatches(endpoint);
    this.emit('ended', endpoint);
  }

  endWatches(endpoint: string): void {
    const watched = this.#of(endpoint).filter(({ watcher }) => watcher);
    for (const one of watched) this.#unwatch(endpoint, one);
    for (const { watcher } of watched) watcher!.ended();
  }

  /** Gives what ends it. */
  watch(endpoint: string, component: Component, watcher: Watcher): () => void {
    const own = { ...component, watcher };
    this.#set(endpoint, [...this.#of(endpoint), own]);
    this.#watches.set(own, endpoint);
    this.emit('watchChanged', watcher);
    return () => this.#unwatch(endpoint, own);
  }

  watches(fits: (watcher: Watcher) => boolean): Watch[] {
    return [...this.#watches]
      .filter(([{ watcher }]) => fits(watcher!))
      .map(([{ id, path }, endpoint]) => ({ endpoint, component: { id, path } }));
  }

  /** Gives the records of values that are stored. */
  announce(endpoint: string, values: readonly Seen[]): void {
    this.#announcements
      .take(endpoint, () => this.#announce(endpoint, values))
      .catch((err: unknown) => this.#logger.warn({ err }, 'An AGILE record was not sent'));
  }

  #unwatch(endpoint: string, own: Subscription): void {
    if (!this.#watches.delete(own)) return;
    const others = this.#of(endpoint).filter((other) => other !== own);
    this.#set(endpoint, others);
    this.emit('watchChanged', own.watcher!);
  }

  #of(endpoint: string): readonly Subscription[] {
    return this.#byEndpoint.get(endpoint) ?? [];
  }

  #keep(
    endpoint: string,
    change: (kept: Component[]) => Component[],
    commit: Commit = (changes: Change[]) => this.#store.commit(changes),
  ): Promise<void> {
    const store = async (): Promise<void> => {
      const kept = change(this.#of(endpoint).filter(({ watcher }) => !watcher));
      await commit([documentChange(COLLECTION, endpoint, kept.length > 0 ? kept : undefined)]);
      this.#setKept(endpoint, kept);
    };
    return this.#changes.take(endpoint, () => withFreshState(store));
  }

  #setKept(endpoint: string, kept: readonly Component[]): void {
    this.#set(endpoint, [...kept, ...this.#of(endpoint).filter(({ watcher }) => watcher)]);
  }

  #set(endpoint: string, subscriptions: readonly Subscription[]): void {
    const { followers } = this.#fleet;
    if (subscriptions.length > 0) {
      if (this.#byEndpoint.size === 0) followers.add(this.#follower);
      this.#byEndpoint.set(endpoint, subscriptions);
    } else if (this.#byEndpoint.delete(endpoint) && this.#byEndpoint.size === 0) {
      followers.remove(this.#follower);
    }
    followers.wake(endpoint);
  }

  /** It adds nothing to the commit, and only waits for it: what is announced is stored. */
  #shareOf(endpoint: string, values: readonly Seen[]): Share | undefined {
    if (!this.#byEndpoint.has(endpoint)) return undefined;
    const wanted = values.filter((seen) => this.#covering(endpoint, seen).length > 0);
    if (wanted.length === 0) return undefined;
    return {
      commit: async (through) => {
        await through([]);
        this.announce(endpoint, wanted);
        this.emit('reported', endpoint, wanted);
      },
    };
  }

  #covering(endpoint: string, seen: Seen): Subscription[] {
    return this.#of(endpoint).filter(({ path }) => comparePaths(path, seen.path) === 0);
  }

  async #announce(endpoint: string, values: readonly Seen[]): Promise<void> {
    const isHeard =
      this.listenerCount('record') > 0 || this.#of(endpoint).some((one) => one.watcher);
    if (!isHeard) return;
    const resources = await Resources.of(this.#fleet, endpoint);
    for (const seen of values) {
      const covering = this.#covering(endpoint, seen);
      for (const { id, watcher } of covering) watcher?.record(resources.record(seen, id));
      for (const id of new Set(covering.map((one) => one.id)))
        this.emit('record', resources.record(seen, id));
    }
  }
}
