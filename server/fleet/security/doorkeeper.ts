import { isUtf8 } from 'node:buffer';
import type { X509Certificate } from 'node:crypto';
import type { DeviceAuthority, ShownKey } from '../../coap/dtls/authority.js';
import type { Peer } from '../../coap/transport.js';
import type { Gate, Interface } from '../../lwm2m/gate.js';
import type { Clock } from '../../support/clock.js';
import { publicKeyHash } from './credential.js';
import type { Credentials } from './credentials.js';

/** Who may connect without DTLS: endpoints with no credentials, or nobody. */
export type NoSec = 'unknown' | 'none';

const NEEDS_DTLS = 'This endpoint must use DTLS';

/** Decides who completes a handshake, and under which name a peer may then act. */
export class Doorkeeper implements DeviceAuthority, Gate {
  readonly admitsClear: boolean;
  readonly #credentials: Credentials;
  readonly #clock: Clock;

  constructor(credentials: Credentials, nosec: NoSec, clock: Clock) {
    this.#credentials = credentials;
    this.admitsClear = nosec === 'unknown';
    this.#clock = clock;
  }

  presharedKey(pskIdentity: Buffer): { identity: string; key: Buffer } | undefined {
    if (!isUtf8(pskIdentity)) return undefined;
    const credential = this.#credentials.withHandle({ pskIdentity: pskIdentity.toString() });
    return credential && { identity: credential.id, key: this.#credentials.keyOf(credential)! };
  }

  identify({ publicKey, certificate, isChainTrusted }: ShownKey): string | undefined {
    const pinned = this.#credentials.withHandle({ publicKeyHash: publicKeyHash(publicKey) });
    if (pinned?.mode === 'rpk') return pinned.id;
    if (!certificate) return undefined;
    if (pinned) return isValidAt(certificate, this.#clock.now()) ? pinned.id : undefined;
    // Of several common names none counts.
    const commonName: unknown = certificate.toLegacyObject().subject?.CN;
    if (!isChainTrusted || typeof commonName !== 'string') return undefined;
    return this.#credentials.withHandle({ commonName })?.id;
  }

  isCurrent(identity: string): boolean {
    return this.#credentials.withId(identity) !== undefined;
  }

  endpointOf({ identity }: Peer): string | undefined {
    return identity === undefined ? undefined : this.#credentials.withId(identity)?.endpoint;
  }

  objection(endpoint: string, { identity }: Peer, use: Interface): string | undefined {
    const usual = this.#credentials.of(endpoint, 'registration');
    const forBootstrap = this.#credentials.of(endpoint, 'bootstrap');
    if (identity !== undefined) {
      const wanted = use === 'bootstrap' ? (forBootstrap ?? usual) : usual;
      return wanted?.id === identity
        ? undefined
        : `These credentials are not for the ${use} of this endpoint`;
    }
    // A key that went out in clear may never have arrived, so until it is used another can be had.
    const isOpen = !usual || (use === 'bootstrap' && usual.made === 'unconfirmed');
    return this.admitsClear && isOpen && !forBootstrap ? undefined : NEEDS_DTLS;
  }
}

function isValidAt({ validFrom, validTo }: X509Certificate, now: number): boolean {
  return Date.parse(validFrom) <= now && now <= Date.parse(validTo);
}
