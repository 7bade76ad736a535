import type { Change } from '../../../db/changes.js';
import type { AttributeValue, EntityKey } from '../../../db/context-records.js';
import type { Store } from '../../../db/store.js';
import type { Broker } from '../../context/broker.js';
import { Cause } from '../../context/cause.js';
import type { PutOptions, Transaction } from '../../context/transaction.js';
import type { Commit, Share } from '../../fleet/followers.js';
import type { Clock } from '../../support/clock.js';
import { messageOf, UnavailableError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { Calls } from './outside/calls.js';
import type { BrokerAddress } from './records.js';

export interface WriteParts {
  /** Absent where an outside Orion takes its place. */
  broker: Broker | undefined;
  calls: Calls;
  store: Store;
  clock: Clock;
  logger: Logger;
}

/**
 * All that the agent stores in one commit: records, entities of the embedded broker, and calls to
 * an outside one. `commit` must come in the turn in which it was begun.
 */
export class Write implements Share {
  readonly #parts: WriteParts;
  readonly cause: Cause;
  #transaction: Transaction | undefined;
  #changes: Map<object, Change> | undefined;
  #settlers: ((isStored: boolean) => void)[] | undefined;
  #sequels: ((stored: Promise<void>) => Promise<void> | void)[] | undefined;
  #sequelsEnded: Promise<unknown> | undefined;

  constructor(parts: WriteParts, cause = new Cause()) {
    this.#parts = parts;
    this.cause = cause;
  }

  get time(): number {
    return this.#parts.clock.now();
  }

  get isEmpty(): boolean {
    return !this.#transaction && !this.#changes && !this.#sequels;
  }

  /** Throws a `ContextError` where the embedded broker's entity would pass a limit. */
  put(
    outside: BrokerAddress | undefined,
    key: EntityKey,
    values: readonly AttributeValue[],
    options?: PutOptions,
  ): void {
    const { broker, calls } = this.#parts;
    if (outside) this.add(calls.upsert(outside, key, values, this.cause));
    else (this.#transaction ??= broker!.begin(this.cause)).put(key, values, options);
  }

  add(change: Change): void {
    this.addInPlaceOfEarlier(change, change);
  }

  /** Of the changes to one subject, only the last is stored. */
  addInPlaceOfEarlier(subject: object, change: Change): void {
    (this.#changes ??= new Map()).set(subject, change);
  }

  onSettled(settle: (isStored: boolean) => void): void {
    (this.#settlers ??= []).push(settle);
  }

  /** Runs as soon as the commit is under way, and may so begin writes of its own. */
  afterwards(sequel: (stored: Promise<void>) => Promise<void> | void): void {
    (this.#sequels ??= []).push(sequel);
  }

  /** Where `fill` throws, all that it has done is taken back. */
  with(fill: (write: Write) => void): this {
    try {
      fill(this);
      return this;
    } catch (error) {
      this.#settle(false);
      throw error;
    }
  }

  commit(through: Commit): Promise<void> {
    const own = this.#changes;
    const stored = this.#transaction
      ? this.#transaction.commit(own ? (more) => through([...own.values(), ...more]) : through)
      : through([...(own?.values() ?? [])]);
    if (this.#settlers) {
      stored.then(
        () => this.#settle(true),
        () => this.#settle(false),
      );
    }
    if (this.#sequels) this.#sequelsEnded = this.#runSequels(stored);
    return stored;
  }

  /** Commits it by itself, and waits for what follows from it. */
  async store(): Promise<void> {
    if (this.isEmpty) return;
    await this.commit((changes) => this.#parts.store.commit(changes));
    await this.#sequelsEnded;
  }

  #settle(isStored: boolean): void {
    for (const settle of this.#settlers ?? []) settle(isStored);
  }

  async #runSequels(stored: Promise<void>): Promise<void> {
    const ends = await Promise.allSettled(this.#sequels!.map(async (sequel) => sequel(stored)));
    const failed = ends.find((end) => end.status === 'rejected');
    // The store reports its own faults.
    if (!failed || failed.reason instanceof UnavailableError) return;
    const reason = messageOf(failed.reason);
    this.#parts.logger.warn({ reason }, 'The IoT Agent has not brought an entity up to date');
  }
}
