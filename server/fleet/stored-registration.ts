import { FIRST_NODE } from '../../db/cluster.js';
import type { ObservationRecord, RegistrationRecord } from '../../db/records.js';
import type { RegisteredDevice, Store } from '../../db/store.js';
import { EXCHANGE_LIFETIME_MS } from '../coap/message.js';
import { peerAt } from '../coap/transport.js';
import { objectLinksOf } from '../lwm2m/object-links.js';
import type { Observation } from '../lwm2m/observation.js';
import type { Registration } from '../lwm2m/registration.js';
import type { Lwm2mServer } from '../lwm2m/server.js';
import { targetOfKey } from '../lwm2m/target.js';

/** Enough for the last half minute before a crash at full load. */
const MAX_RESTORED_RECEIPTS = 1_000_000;

/** @param node the id of this node, in a cluster */
export function registrationRecord(registration: Registration, node?: number): RegistrationRecord {
  return {
    endpoint: registration.endpoint,
    id: registration.id,
    address: registration.peer.address,
    port: registration.peer.port,
    identity: registration.peer.identity,
    version: registration.version,
    lifetimeSeconds: registration.lifetimeSeconds,
    binding: registration.binding,
    queueMode: registration.queueMode,
    links: registration.links.text,
    prefix: registration.prefix,
    attributes: registration.attributes,
    node,
    registeredAt: registration.registeredAt,
    updatedAt: registration.updatedAt,
  };
}

export function observationRecord(observation: Observation): ObservationRecord {
  const { target, token, accept, state, isDismissed } = observation;
  const isOver = state === 'stopped' || isDismissed;
  return isOver ? { target: target.key } : { target: target.key, token, accept };
}

export function restoreDevice(
  lwm2m: Lwm2mServer,
  device: RegisteredDevice,
  ownNode?: number,
): Registration {
  const stored = device.registration;
  // Spelt out, since a spread of a parsed object costs more than all the rest of a start.
  const registration = lwm2m.registry.restore({
    endpoint: stored.endpoint,
    id: stored.id,
    peer: peerAt(stored.address, stored.port, stored.identity),
    version: stored.version,
    lifetimeSeconds: stored.lifetimeSeconds,
    binding: stored.binding,
    queueMode: stored.queueMode,
    links: objectLinksOf(stored.links),
    prefix: stored.prefix,
    attributes: stored.attributes,
    registeredAt: stored.registeredAt,
    updatedAt: stored.updatedAt,
  });
  const { node = FIRST_NODE } = stored;
  if (ownNode !== undefined && node !== ownNode) registration.otherNode = node;
  for (const observation of device.observations)
    restoreObservation(lwm2m, registration, observation);
  return registration;
}

export function restoreObservation(
  lwm2m: Lwm2mServer,
  registration: Registration,
  stored: ObservationRecord,
): void {
  lwm2m.observations.restore(registration, targetOfKey(stored.target), stored.token, stored.accept);
}

export async function restoreReceipts(
  lwm2m: Lwm2mServer,
  store: Store,
  now: number,
): Promise<void> {
  const receipts = await store.devices.receipts(now - EXCHANGE_LIFETIME_MS, MAX_RESTORED_RECEIPTS);
  for (const receipt of receipts) lwm2m.restoreFingerprint(receipt, receipt.time);
}
