import { EventEmitter } from 'node:events';
import type { Change } from '../../../db/changes.js';
import type { ObserverRecord } from '../../../db/records.js';
import type { Store } from '../../../db/store.js';
import type { ClientModel } from '../../lwm2m/objects/definition.js';
import type { Failure } from '../../lwm2m/outcome.js';
import { type Target, targetOfKey } from '../../lwm2m/target.js';
import type { Clock } from '../../support/clock.js';
import { LimitError } from '../../support/errors.js';
import { deliveryChange } from '../destinations.js';
import type { Commit } from '../followers.js';
import { failureMessage, resourceText, type ShownValue } from '../messages.js';
import type { Observer, ObserverSettings } from './observer.js';
import { packetsFor } from './packets.js';

export const MAX_OBSERVERS_PER_CLIENT = 1000;

const NONE: readonly Observer[] = [];

/** The observers of all clients, in memory in front of the store, and what they post. */
export class ObserverTable extends EventEmitter<{ removed: [endpoint: string] }> {
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #commit: Commit = (changes) => this.#store.commit(changes);
  readonly #byEndpoint = new Map<string, readonly Observer[]>();
  /** Only in a cluster, since another node's removal names no more than the id. */
  readonly #byId: Map<number, Observer> | undefined;

  constructor(store: Store, clock: Clock) {
    super();
    this.#store = store;
    this.#clock = clock;
    this.#byId = store.cluster && new Map();
  }

  async restore(): Promise<void> {
    for await (const chunk of this.#store.observers.all()) {
      for (const record of chunk) this.takeIn(record, true);
    }
  }

  /** One that is stored already. Gives it, unless it is known. */
  takeIn({ id, endpoint, target, settings }: ObserverRecord, isFed: boolean): Observer | undefined {
    if (this.#byId?.has(id)) return undefined;
    const given = settings as ObserverSettings;
    const observer = { ...given, id, endpoint, target: targetOfKey(target), isFed };
    this.#insert(observer);
    return observer;
  }

  /** Takes in another node's removal. Gives the observer's endpoint. */
  drop(id: number): string | undefined {
    const observer = this.#byId!.get(id);
    if (observer) this.#unlist(observer);
    this.#byId!.delete(id);
    return observer?.endpoint;
  }

  /** In the order of their ids. */
  of(endpoint: string, target?: Target): readonly Observer[] {
    const all = this.#byEndpoint.get(endpoint) ?? NONE;
    return target && all !== NONE ? all.filter((one) => one.target.key === target.key) : all;
  }

  async add(endpoint: string, target: Target, settings: ObserverSettings): Promise<Observer> {
    if (this.of(endpoint).length >= MAX_OBSERVERS_PER_CLIENT) {
      throw new LimitError(`A client may have ${MAX_OBSERVERS_PER_CLIENT} observers; remove some`);
    }
    const id = await this.#store.observers.add({ endpoint, target: target.key, settings });
    const observer = { ...settings, id, endpoint, target, isFed: false };
    this.#insert(observer);
    return observer;
  }

  /** They post nothing from this call on. Where the commit fails they are put back. */
  async remove(
    observers: readonly Observer[],
    alongside: readonly Change[] = [],
    commit = this.#commit,
  ): Promise<void> {
    for (const observer of observers) this.#unlist(observer);
    try {
      const removals = observers.map(({ id }): Change => ({ kind: 'observer-removed', id }));
      await commit([...alongside, ...removals]);
    } catch (error) {
      // Another node may have removed it meanwhile.
      for (const one of observers) if (this.#byId?.has(one.id) ?? true) this.#insert(one);
      throw error;
    }
    for (const { id } of observers) this.#byId?.delete(id);
    if (observers[0]) this.emit('removed', observers[0].endpoint);
  }

  /** Commits what the observers post for some values, in one transaction with `changes`. */
  feed(
    observers: readonly Observer[],
    values: readonly ShownValue[],
    model: ClientModel,
    changes: Change[],
    commit = this.#commit,
  ): Promise<void> {
    const spent: Observer[] = [];
    for (const observer of observers) {
      const { posting, endpoint } = observer;
      if (!posting) continue;
      observer.isFed = true;
      const packets = packetsFor(observer, posting, values, model);
      if (posting.oneShot && packets.length > 0) spent.push(observer);
      for (const packet of posting.oneShot ? packets.slice(0, 1) : packets) {
        changes.push(deliveryChange(endpoint, posting.destination, packet, this.#clock.now()));
      }
    }
    return spent.length > 0 ? this.remove(spent, changes, commit) : commit(changes);
  }

  postFailure(endpoint: string, target: Target, failure: Failure): Promise<void> {
    const operation = target.isComposite ? 'observe-composite' : 'observe';
    const body = failureMessage(endpoint, operation, resourceText(target), failure);
    const changes = this.of(endpoint, target).flatMap(({ posting }) =>
      posting ? [deliveryChange(endpoint, posting.destination, body, this.#clock.now())] : [],
    );
    return this.#store.commit(changes);
  }

  #insert(observer: Observer): void {
    const all = [...this.of(observer.endpoint), observer].sort((a, b) => a.id - b.id);
    this.#byEndpoint.set(observer.endpoint, all);
    this.#byId?.set(observer.id, observer);
  }

  #unlist(observer: Observer): void {
    const others = this.of(observer.endpoint).filter((other) => other !== observer);
    if (others.length > 0) this.#byEndpoint.set(observer.endpoint, others);
    else this.#byEndpoint.delete(observer.endpoint);
  }
}
