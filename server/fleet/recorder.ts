import type { Change } from '../../db/changes.js';
import type { Cluster } from '../../db/cluster.js';
import type { Store } from '../../db/store.js';
import type { Fingerprint } from '../coap/fingerprint.js';
import type { ObjectCatalog } from '../lwm2m/objects/catalog.js';
import type { Observation } from '../lwm2m/observation.js';
import type { Failure } from '../lwm2m/outcome.js';
import type { Reading } from '../lwm2m/reading.js';
import type { Registration } from '../lwm2m/registration.js';
import type { DeviceSink, Notification } from '../lwm2m/sink.js';
import type { Target } from '../lwm2m/target.js';
import type { Clock } from '../support/clock.js';
import type { Followers } from './followers.js';
import type { ObserverTable } from './observers/observer-table.js';
import { resourceValues, valueChanges } from './resource-values.js';
import { observationRecord, registrationRecord } from './stored-registration.js';

export interface RecorderParts {
  store: Store;
  observers: ObserverTable;
  followers: Followers;
  catalog: ObjectCatalog;
  clock: Clock;
}

export function decodeErrorChange(endpoint: string, reason: string, time: number): Change {
  return { kind: 'event', endpoint, event: 'DECODE_ERROR', time, reason };
}

/** The other nodes show whether it sleeps, and wait for its answers accordingly. */
function tellHeard(cluster: Cluster, device: Registration, time: number): void {
  const heard = { kind: 'heard', endpoint: device.endpoint, time } as const;
  // A waking goes along with its values, so that it is known once those are acknowledged.
  if (device.isAsleep(time)) cluster.commit([heard]).catch(() => {});
  else cluster.mention(heard);
}

/** Turns what devices say into rows: registrations, events, values, and deliveries to observers. */
export class Recorder implements DeviceSink {
  readonly #parts: RecorderParts;

  constructor(parts: RecorderParts) {
    this.#parts = parts;
  }

  registered(registration: Registration): Promise<void> {
    const { endpoint } = registration;
    const record = registrationRecord(registration, this.#parts.store.cluster?.nodeId);
    const change: Change = { kind: 'registered', endpoint, registration: record };
    return this.#parts.followers.commitRegistration([change], registration);
  }

  updated(current: Registration, changed: boolean): Promise<void> {
    const registration = changed
      ? registrationRecord(current, this.#parts.store.cluster?.nodeId)
      : undefined;
    const { endpoint, updatedAt } = current;
    return this.#commit({ kind: 'updated', endpoint, time: updatedAt, registration });
  }

  deregistered({ endpoint }: Registration, time: number, reason?: string): Promise<void> {
    return this.#commit({ kind: 'deregistered', endpoint, time, reason });
  }

  sent(registration: Registration, readings: Reading[], fingerprint?: Fingerprint): Promise<void> {
    return this.#record(registration, { readings, time: this.#parts.clock.now(), fingerprint });
  }

  undecodable({ endpoint }: Registration, reason: string): Promise<void> {
    return this.#commit(decodeErrorChange(endpoint, reason, this.#parts.clock.now()));
  }

  notified(notification: Notification): Promise<void> {
    const { registration, target, newestAt } = notification.observation;
    return this.#record(registration, notification, target, notification.time < newestAt);
  }

  observationFailed({ registration, target }: Observation, failure: Failure): Promise<void> {
    return this.#parts.observers.postFailure(registration.endpoint, target, failure);
  }

  observationChanged(changed: Observation): Promise<void> {
    const { endpoint } = changed.registration;
    return this.#commit({
      kind: 'observation-saved',
      endpoint,
      observation: observationRecord(changed),
    });
  }

  observationRemoved({ registration: { endpoint }, target }: Observation): Promise<void> {
    return this.#commit({ kind: 'observation-removed', endpoint, target: target.key });
  }

  /** A notification feeds the observers of its own target; a Send all that cover its values. */
  #record(
    from: Registration,
    { readings, time, fingerprint }: Omit<Notification, 'observation'>,
    target?: Target,
    isOvertaken = false,
  ): Promise<void> {
    const { store, observers, followers, catalog, clock } = this.#parts;
    const model = catalog.modelFor(from.links);
    const values = resourceValues(readings, { model, time, wholes: target?.paths ?? [] });
    const now = clock.now();
    const changes = valueChanges(from.endpoint, values, now);
    if (fingerprint) changes.push({ kind: 'receipt', receipt: fingerprint, time: now });
    if (from.queueMode && store.cluster) tellHeard(store.cluster, from, now);
    const commit =
      followers.isEmpty || isOvertaken
        ? undefined
        : (own: Change[]) => followers.commitValues(own, from, values);
    return observers.feed(observers.of(from.endpoint, target), values, model, changes, commit);
  }

  #commit(change: Change): Promise<void> {
    return this.#parts.store.commit([change]);
  }
}
