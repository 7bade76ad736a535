import { randomBytes } from 'node:crypto';
import type { Peer } from '../../coap/transport.js';
import { type BootstrapPlan, PlanError, type PresharedKey } from '../../lwm2m/bootstrap/plan.js';
import type { Gate } from '../../lwm2m/gate.js';
import { randomName } from '../../support/random.js';
import type { Credentials } from '../security/credentials.js';

export const KEY_CHOICES = ['stored', 'new'] as const;
export type KeyChoice = (typeof KEY_CHOICES)[number];

// Sizes that every client takes.
const IDENTITY_LENGTH = 16;
const KEY_BYTES = 16;

export interface KeyParts {
  credentials: Credentials;
  gate: Gate;
}

/** The key that a bootstrap gives a device. A new one is stored only once the device has taken it. */
export function keyFor(
  { credentials, gate }: KeyParts,
  endpoint: string,
  peer: Peer,
  choice: KeyChoice,
): { psk: PresharedKey } & Pick<BootstrapPlan, 'beforeFinish'> {
  const isInClear = peer.identity === undefined;
  const stored = credentials.of(endpoint, 'registration');
  // A stored key never leaves in clear.
  if (choice === 'stored' && stored?.mode === 'psk' && !isInClear) {
    return { psk: { identity: stored.pskIdentity!, key: credentials.keyOf(stored)! } };
  }
  const psk = { identity: randomName(IDENTITY_LENGTH), key: randomBytes(KEY_BYTES) };
  const proof = { mode: 'psk', pskIdentity: psk.identity, key: psk.key } as const;
  const made = isInClear ? 'unconfirmed' : 'confirmed';
  function requireUnchanged(): void {
    const objection = gate.objection(endpoint, peer, 'bootstrap');
    if (objection) throw new PlanError(`The credentials changed meanwhile: ${objection}`);
    if (credentials.of(endpoint, 'registration')?.id !== stored?.id) {
      throw new PlanError('The credentials changed meanwhile');
    }
  }
  const entry = { endpoint, use: 'registration', proof, made } as const;
  return { psk, beforeFinish: () => credentials.saveMade(entry, peer.identity, requireUnchanged) };
}
