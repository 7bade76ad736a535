import type { Gate } from '../../lwm2m/gate.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { Registry } from '../../lwm2m/registry.js';
import type { Credentials } from './credentials.js';

/** Ends each registration that the gate would no longer let in: now, and after each change. */
export function expelStrangers(registry: Registry, credentials: Credentials, gate: Gate): void {
  function check(registration: Registration | undefined): void {
    if (!registration) return;
    const { endpoint, peer } = registration;
    registry.revoke(registration, () => !!gate.objection(endpoint, peer, 'registration'));
  }
  for (const registration of registry.all()) check(registration);
  registry.on('claimed', check).on('regained', check);
  credentials.on('changed', (endpoint) => check(registry.named(endpoint)));
}
