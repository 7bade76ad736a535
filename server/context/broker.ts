import type { EntityChange, EntityKey } from '../../db/context-records.js';
import type { Store } from '../../db/store.js';
import type { Clock } from '../support/clock.js';
import type { Cause } from './cause.js';
import { EntityTable } from './entity-table.js';
import type { Provider } from './provider.js';
import { type Reactor, Transaction, type TransactionParts } from './transaction.js';

/** The embedded context broker: entities in memory in front of the store, and who hears of them. */
export class Broker {
  readonly #table = new EntityTable();
  readonly entities: Pick<EntityTable, 'find' | 'within' | 'services'> = this.#table;
  /** The first that claims an attribute has it. */
  readonly providers: Provider[] = [];
  /**
   * Do the slow part of a reaction to an entity ahead of a batch, whose commit takes no break.
   * Each gives the number of matches that are left for that commit.
   */
  readonly preparers: ((key: EntityKey, attributes: readonly { name: string }[]) => number)[] = [];
  /** Hear of the other nodes' writes, to which those nodes have reacted. */
  readonly watchers: ((change: EntityChange) => void)[] = [];
  readonly #reactors: Reactor[] = [];
  readonly #parts: TransactionParts;
  readonly #store: Store;
  readonly #clock: Clock;

  constructor(store: Store, clock: Clock) {
    this.#store = store;
    this.#clock = clock;
    const commit = store.commit.bind(store);
    this.#parts = { table: this.#table, reactors: this.#reactors, commit };
    store.cluster?.on('changes', (changes) => {
      for (const change of changes) {
        if (change.kind !== 'entity-saved' && change.kind !== 'entity-removed') continue;
        this.#table.takeIn(change);
        for (const watch of this.watchers) watch(change);
      }
    });
  }

  async restore(): Promise<void> {
    const chunks = [];
    for await (const chunk of this.#store.context.entities()) chunks.push(chunk);
    this.#table.restore(chunks.flat());
  }

  /** What the reactor adds is stored in one commit with the write that it reacts to. */
  react(reactor: Reactor): void {
    this.#reactors.push(reactor);
  }

  begin(cause: Cause): Transaction {
    return new Transaction(this.#parts, cause, this.#clock.now());
  }
}
