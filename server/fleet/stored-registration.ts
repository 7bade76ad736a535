import type { ObservationRecord, RegistrationRecord } from '../../db/records.js';
import type { RegisteredDevice } from '../../db/store.js';
import { peerAt } from '../coap/transport.js';
import { objectLinksOf } from '../lwm2m/object-links.js';
import type { Observation } from '../lwm2m/observation.js';
import type { Registration } from '../lwm2m/registration.js';
import type { Lwm2mServer } from '../lwm2m/server.js';
import { targetOfKey } from '../lwm2m/target.js';

export function registrationRecord(registration: Registration): RegistrationRecord {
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
    registeredAt: registration.registeredAt,
    updatedAt: registration.updatedAt,
  };
}

export function observationRecord(observation: Observation): ObservationRecord {
  const { target, token, accept, state, isDismissed } = observation;
  const isOver = state === 'stopped' || isDismissed;
  return isOver ? { target: target.key } : { target: target.key, token, accept };
}

export function restoreDevice(lwm2m: Lwm2mServer, device: RegisteredDevice): void {
  const { address, port, identity, links, prefix, attributes, ...fields } = device.registration;
  const registration = lwm2m.registry.restore({
    ...fields,
    peer: peerAt(address, port, identity),
    links: objectLinksOf(links),
    prefix,
    attributes,
  });
  for (const { target, token, accept } of device.observations) {
    lwm2m.observations.restore(registration, targetOfKey(target), token, accept);
  }
}
