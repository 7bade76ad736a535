import type { Store } from '../../../db/store.js';
import type { ObjectCatalog } from '../../lwm2m/objects/catalog.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { Lwm2mServer } from '../../lwm2m/server.js';
import type { Target } from '../../lwm2m/target.js';
import { NotFoundError } from '../../support/errors.js';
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
    await this.welcome(observer);
    return observer;
  }

  /** Has a new observer served, on the node that holds its device. */
  async welcome(observer: Observer): Promise<void> {
    const { lwm2m, wake } = this.#parts;
    const registration = lwm2m.registry.named(observer.endpoint);
    if (registration && !registration.otherNode) await this.#join(registration, observer);
    wake(observer.endpoint);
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
    const { table, plan, clients, lwm2m, wake } = this.#parts;
    const known = lwm2m.registry.named(endpoint);
    if (!known) await clients.requireKnown(endpoint);
    else if (known.otherNode) await lwm2m.registry.custody!.claim(known);
    const observers = table.of(endpoint, target);
    const registration = lwm2m.registry.named(endpoint);
    await Promise.all([
      table.remove(observers),
      registration?.otherNode === 0 &&
        plan.isAutomatic(registration, target) &&
        !plan.isFollowed(registration, target) &&
        lwm2m.observations.setDismissed(registration, target, true),
    ]);
    wake(endpoint);
    return observers.length;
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
