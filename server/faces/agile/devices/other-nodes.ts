import type { Cluster } from '../../../../db/cluster.js';
import type { Store } from '../../../../db/store.js';
import { shareNews } from '../../../fleet/nodes/news.js';
import { type Clock, pause } from '../../../support/clock.js';
import { documentChange } from './directory.js';
import type { Seen } from './records.js';
import type { Subscriptions, Watch, Watcher } from './subscriptions.js';

const STORE_AGAIN_AFTER_MS = 1000;

/** Stored in this shape under the id of their node, so only add optional keys. */
interface Wishes {
  /** Of that node, since a later one may get its id. */
  startedAt?: number;
  watches: Watch[];
}

/** Has the resource observed for a watcher at another node. */
const STAND_IN: Watcher = { record() {}, ended() {} };

/** Lets a watcher at any node hear of a device at any other. Its wish holds while its node lives. */
export class OtherNodes {
  readonly #subscriptions: Subscriptions;
  readonly #store: Store;
  readonly #cluster: Cluster;
  readonly #clock: Clock;
  readonly #collection: string;
  readonly #wishes = new Map<number, Wishes>();
  /** By node, the wishes that are in force, and what ends them. */
  readonly #granted = new Map<number, { wishes: Wishes; ends: (() => void)[] }>();
  readonly #stopping = new AbortController();
  #isStale = false;
  #isStoring = false;

  /** @param name tells these subscriptions from the face's others */
  constructor(
    { store, cluster, clock }: { store: Store; cluster: Cluster; clock: Clock },
    subscriptions: Subscriptions,
    name: string,
  ) {
    this.#subscriptions = subscriptions;
    this.#store = store;
    this.#cluster = cluster;
    this.#clock = clock;
    this.#collection = `agile-${name}-wishes`;
    // The log's values would not do: they do not tell a notification from a read or a write.
    const tellValues = shareNews<[string, readonly Seen[]]>(
      cluster,
      `agile ${name} values`,
      (news) => subscriptions.announce(...news),
    );
    const tellEnd = shareNews<string>(cluster, `agile ${name} end`, (endpoint) =>
      subscriptions.endWatches(endpoint),
    );
    subscriptions
      .on('reported', (...news) => void (cluster.members.length > 1 && tellValues(news)))
      .on('ended', (endpoint) => void tellEnd(endpoint))
      .on('watchChanged', (watcher) => void (watcher !== STAND_IN && this.#storeOwn()));
    store.documents.follow<Wishes>(this.#collection, (key, wishes) => this.#takeIn(key, wishes));
    cluster.on('members', () => [...this.#wishes.keys()].forEach((id) => this.#review(id)));
  }

  async restore(): Promise<void> {
    for await (const chunk of this.#store.documents.all<Wishes>(this.#collection)) {
      for (const { key, record } of chunk) this.#takeIn(key, record);
    }
  }

  stop(): void {
    this.#stopping.abort();
  }

  #takeIn(key: string, wishes: Wishes | undefined): void {
    const nodeId = Number(key);
    // Left by an earlier node of this id, or by a commit whose answer was lost.
    if (nodeId === this.#cluster.nodeId) return void (wishes && this.#storeOwn());
    if (wishes) this.#wishes.set(nodeId, wishes);
    else this.#wishes.delete(nodeId);
    this.#review(nodeId);
  }

  #review(nodeId: number): void {
    const stored = this.#wishes.get(nodeId);
    const isAlive = stored?.startedAt !== undefined && stored.startedAt === this.#startOf(nodeId);
    const wishes = isAlive ? stored : undefined;
    const before = this.#granted.get(nodeId);
    if (before?.wishes === wishes) return;
    // The new ones first, so that no observation is cancelled in between.
    const ends = (wishes?.watches ?? []).map(({ endpoint, component }) =>
      this.#subscriptions.watch(endpoint, component, STAND_IN),
    );
    if (wishes) this.#granted.set(nodeId, { wishes, ends });
    else this.#granted.delete(nodeId);
    for (const end of before?.ends ?? []) end();
  }

  #startOf(nodeId: number): number | undefined {
    return this.#cluster.members.find(({ id }) => id === nodeId)?.startedAt;
  }

  async #storeOwn(): Promise<void> {
    this.#isStale = true;
    if (this.#isStoring) return;
    this.#isStoring = true;
    const { nodeId } = this.#cluster;
    while (this.#isStale && !this.#stopping.signal.aborted) {
      this.#isStale = false;
      const watches = this.#subscriptions.watches((watcher) => watcher !== STAND_IN);
      const wishes: Wishes | undefined =
        watches.length > 0 ? { startedAt: this.#startOf(nodeId), watches } : undefined;
      try {
        await this.#store.commit([documentChange(this.#collection, String(nodeId), wishes)]);
      } catch {
        // The store reports its own fault.
        this.#isStale = true;
        await pause(this.#clock, STORE_AGAIN_AFTER_MS, this.#stopping.signal);
      }
    }
    this.#isStoring = false;
  }
}
