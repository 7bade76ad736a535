import { createHash } from 'node:crypto';
import type { Interface } from '../../lwm2m/gate.js';

export const MODES = ['psk', 'rpk', 'x509'] as const;

/** What a device proves itself with, as it is given. */
export type Proof =
  | { mode: 'psk'; pskIdentity: string; key: Buffer }
  /** One key: bare, or in a certificate that needs no authority. */
  | { mode: 'rpk' | 'x509'; publicKey: Buffer }
  /** Any certificate of a trusted authority for this name. */
  | { mode: 'x509'; commonName: string };

/** Stored in this shape, so only add optional keys. */
export interface Credential {
  /** The identity of the peers that prove it. A changed credential gets a new one. */
  id: string;
  endpoint: string;
  use: Interface;
  mode: (typeof MODES)[number];
  createdAt: number;
  pskIdentity?: string;
  /** The key in hex, sealed by the secret box. */
  sealedKey?: string;
  publicKeyHash?: string;
  commonName?: string;
  /** Bootstrap made it. `unconfirmed`: in clear, and the device has not registered with it yet. */
  made?: 'unconfirmed' | 'confirmed';
}

export type Handle = Pick<Credential, 'pskIdentity' | 'publicKeyHash' | 'commonName'>;

export function publicKeyHash(spki: Buffer): string {
  return createHash('sha256').update(spki).digest('hex');
}

export function handleOf(proof: Proof): Handle {
  if ('pskIdentity' in proof) return { pskIdentity: proof.pskIdentity };
  if ('publicKey' in proof) return { publicKeyHash: publicKeyHash(proof.publicKey) };
  return { commonName: proof.commonName };
}

/** What a handshake finds a credential by. No two credentials share it. */
export function lookupKey({ pskIdentity, publicKeyHash, commonName }: Handle): string {
  if (pskIdentity !== undefined) return `psk ${pskIdentity}`;
  return publicKeyHash === undefined ? `cn ${commonName}` : `key ${publicKeyHash}`;
}

export function slotKey({ endpoint, use }: Pick<Credential, 'endpoint' | 'use'>): string {
  return `${use} ${endpoint}`;
}
