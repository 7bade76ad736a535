import type { Store } from '../../../db/store.js';
import type { ObjectCatalog } from '../../lwm2m/objects/catalog.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { Lwm2mServer } from '../../lwm2m/server.js';
import type { Target } from '../../lwm2m/target.js';
import { NotFoundError, withFreshState } from '../../support/errors.js';
import type { Clients } from '../clients.js';
import type { ObservationPlan } from './observation-plan.js';
import type { Observer, ObserverSettings } from './observer.js';
import type { ObserverTable } from './observer-table.js';

export interface ObserversParts {
  table: ObserverTable;
  plan: ObservationPlan;
  clients: Clients;
  lwm2m: Lwm2mServer;
  catalog: ObjectCatalog;
  store: Store;
  /** Has the device's next step looked at. */
  wake: (endpoint: string) => void;
}

/** What users do with observers. It works for any client that was ever seen. */
export class Observers {
  readonly #parts: ObserversParts;

  constructor(parts: ObserversParts) {
    this.#parts = parts;
  }

  async list(endpoint: string): Promise<readonly Observer[]> {
    await this.#parts.clients.requireKnown(endpoint);
    return this.#parts.table.of(endpoint);
  }

  /** A second simple observer of a target adds nothing, and gives the first. */
  async add(endpoint: string, target: Target, settings: ObserverSettings): Promise<Observer> {
    const { table, clients } = this.#parts;
    await clients.requireKnown(endpoint);
    const same = (other: Observer): boolean =>
      !settings.posting && !other.posting && other.format === settings.format;
    const observer =
      table.of(endpoint, target).find(same) ?? (await table.add(endpoint, target, settings));
    await withFreshState(() => this.#welcome(observer, true));
    return observer;
  }

  /** Has an observer served that another node has added, if this one holds its device. */
  welcome(observer: Observer): Promise<void> {
    return this.#welcome(observer, false);
  }

  async remove(endpoint: string, target: Target, id: number): Promise<Observer> {
    const { table, clients } = this.#parts;
    await clients.requireKnown(endpoint);
    const observer = table.of(endpoint, target).find((one) => one.id === id && one.posting);
    if (!observer) throw new NotFoundError(`${target.key} has no composite observer ${id}`);
    await table.remove([observer]);
    return observer;
  }

  /** Ends the observation too, unless it has a follower. An automatic one comes back with the next registration. */
  async removeAll(endpoint: string, target: Target): Promise<number> {
    const { table, clients, wake } = this.#parts;
    if (!clients.isRegistered(endpoint)) await clients.requireKnown(endpoint);
    const observers = table.of(endpoint, target);
    await Promise.all([
      table.remove(observers),
      withFreshState(() => this.#dismiss(endpoint, target)),
    ]);
    wake(endpoint);
    return observers.length;
  }

  /** It claims no device of a node that is gone: its requests would go out to a stale address. */
  async #dismiss(endpoint: string, target: Target): Promise<void> {
    const { plan, lwm2m } = this.#parts;
    const registration = lwm2m.registry.named(endpoint);
    if (!registration || !plan.isAutomatic(registration, target)) return;
    if (plan.isFollowed(registration, target)) return;
    await lwm2m.observations.setDismissed(registration, target, true);
  }

  /** The node that has added an observer stands in for a device's node that is gone. */
  async #welcome(observer: Observer, isAddedHere: boolean): Promise<void> {
    const { lwm2m, store, wake } = this.#parts;
    const registration = lwm2m.registry.named(observer.endpoint);
    const holder = registration?.otherNode;
    const isOurs = !holder || (isAddedHere && !store.cluster!.isAlive(holder));
    if (registration && isOurs) await this.#join(registration, observer);
    wake(observer.endpoint);
  }

  /** Lets a new observer share the observation that there is, or clears the way for a new one. */
  async #join(registration: Registration, observer: Observer): Promise<void> {
    const { observations } = this.#parts.lwm2m;
    const observation = registration.observationOf(observer.target.key);
    if (!observation) return;
    if (observation.state === 'stopped') return observations.forget(observation);
    const wantsOtherFormat = (observer.format ?? observation.accept) !== observation.accept;
    if (
      observation.state === 'unanswered' ||
      (observation.state === 'active' && wantsOtherFormat)
    ) {
      observation.state = 'due';
      observation.failure = undefined;
    }
    const isRunning = observation.state === 'active';
    if (observation.isDismissed)
      await observations.setDismissed(registration, observer.target, false);
    if (isRunning && observer.posting) await this.#feedCached(registration, observer);
  }

  /** A second Observe would silence the first on some devices, so the cache gives the first value. */
  async #feedCached({ endpoint, links }: Registration, observer: Observer): Promise<void> {
    const { table, store, catalog } = this.#parts;
    // A value that came just before the observer may still wait for its commit.
    await store.commit([]).catch(() => {});
    const values = await store.devices.latest(endpoint, observer.target.path.slice(0, 3));
    if (observer.isFed || !table.of(endpoint).includes(observer)) return;
    await table.feed([observer], values, catalog.modelFor(links), []);
  }
}
