import type { Cluster, SharedChange } from '../../../db/cluster.js';
import type { RegisteredDevice } from '../../../db/store.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { Departure } from '../../lwm2m/registry.js';
import type { Lwm2mServer } from '../../lwm2m/server.js';
import type { Observer } from '../observers/observer.js';
import type { ObserverTable } from '../observers/observer-table.js';
import type { Observers } from '../observers/observers.js';
import type { DeviceRequest } from '../requests/request.js';
import type { Requests } from '../requests/requests.js';
import { observationRecord, restoreDevice, restoreObservation } from '../stored-registration.js';

export interface ReplicaParts {
  cluster: Cluster;
  lwm2m: Lwm2mServer;
  requests: Requests;
  table: ObserverTable;
  observers: Observers;
  wake: (endpoint: string) => void;
}

/** Keeps this node's registrations, requests and observers up with what the other nodes store. */
export class Replica {
  readonly #parts: ReplicaParts;
  // What to act on once all changes so far are applied.
  readonly #toReview = new Set<string>();
  #newObservers: Observer[] = [];
  #reachable: Registration[] = [];
  #regained: Registration[] = [];

  constructor(parts: ReplicaParts) {
    this.#parts = parts;
    const { cluster, lwm2m } = parts;
    cluster.on('changes', (changes) => {
      for (const change of changes) this.#apply(change);
    });
    cluster.on('receipts', (receipts) => {
      for (const receipt of receipts) lwm2m.noteFingerprint(receipt);
    });
    cluster.on('applied', () => this.#act());
  }

  #apply(change: SharedChange): void {
    if ('endpoint' in change) return this.#applyToDevice(change);
    const { requests, table } = this.#parts;
    if (change.kind === 'request-saved') {
      requests.takeIn(change.request as DeviceRequest);
      this.#toReview.add(change.request.endpoint);
    } else if (change.kind === 'observer-added') {
      const observer = table.takeIn(change.observer, false);
      if (observer) this.#newObservers.push(observer);
    } else if (change.kind === 'observer-removed') {
      const endpoint = table.drop(change.id);
      if (endpoint !== undefined) this.#toReview.add(endpoint);
    }
  }

  #applyToDevice(change: Extract<SharedChange, { endpoint: string }>): void {
    if (change.kind === 'value' || change.kind === 'event') return;
    const { lwm2m } = this.#parts;
    const known = lwm2m.registry.named(change.endpoint);
    if (change.kind === 'registered') {
      return this.#replace(known, { registration: change.registration, observations: [] });
    }
    if (change.kind === 'claimed') return this.#replace(known, change);
    if (!known) return;
    switch (change.kind) {
      case 'updated':
        if (change.registration) {
          const registration = { ...change.registration, updatedAt: change.time };
          const observations = known.observations.map(observationRecord);
          return this.#replace(known, { registration, observations });
        }
        lwm2m.registry.renew(known, change.time);
        return this.#noteReachable(known);
      case 'heard':
        if (!known.otherNode) return;
        if (known.isAsleep(change.time)) this.#noteReachable(known);
        return known.heardElsewhere(change.time);
      case 'deregistered':
        this.#toReview.add(change.endpoint);
        return lwm2m.registry.drop(
          known,
          (change.reason as Departure | undefined) ?? 'deregistered',
        );
      case 'observation-saved':
        lwm2m.observations.drop(known, change.observation.target);
        return restoreObservation(lwm2m, known, change.observation);
      case 'observation-removed':
        return lwm2m.observations.drop(known, change.target);
    }
  }

  #replace(known: Registration | undefined, device: RegisteredDevice): void {
    const { lwm2m, cluster } = this.#parts;
    if (known) lwm2m.registry.drop(known, 'replaced');
    const registration = restoreDevice(lwm2m, device, cluster.nodeId);
    // It is this node's own where the answer to its commit was lost.
    if (registration.otherNode) this.#noteReachable(registration);
    else {
      this.#regained.push(registration);
      this.#toReview.add(registration.endpoint);
    }
  }

  #noteReachable(registration: Registration): void {
    const isWanted = this.#parts.lwm2m.registry.listenerCount('reachableElsewhere') > 0;
    if (isWanted) this.#reachable.push(registration);
  }

  #act(): void {
    const { lwm2m, requests, observers, wake } = this.#parts;
    const [newObservers, reachable] = [this.#newObservers, this.#reachable];
    [this.#newObservers, this.#reachable] = [[], []];
    // Their credentials may have changed while this node did not know that it holds them.
    for (const registration of this.#regained.splice(0))
      lwm2m.registry.emit('regained', registration);
    for (const endpoint of this.#toReview) {
      requests.review(endpoint);
      wake(endpoint);
    }
    this.#toReview.clear();
    // The store reports its own fault, and the device's next registration sets the observation up.
    for (const observer of newObservers) observers.welcome(observer).catch(() => {});
    for (const registration of reachable) lwm2m.registry.emit('reachableElsewhere', registration);
  }
}
