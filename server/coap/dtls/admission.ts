import { isUtf8 } from 'node:buffer';
import { randomBytes, X509Certificate } from 'node:crypto';
import type { Clock } from '../../support/clock.js';
import type { Hooks } from './addon.js';
import type { DeviceAuthority, ShownKey } from './authority.js';
import { CERTIFICATE_TYPE, RESUMABLE_SECONDS } from './profile.js';
import { explainRefusal } from './reasons.js';
import { MESSAGE_HEADER_BYTES } from './records.js';
import { decodeGrant, encodeGrant, type Grant, type SessionCache } from './resumption.js';

const MAX_OFFERED_LENGTH = 256;

export interface AdmissionOptions {
  authority: DeviceAuthority;
  cache: SessionCache;
  clock: Clock;
}

/** Puts the questions of one handshake to the authority, and remembers who the device claims to be. */
export class Admission implements Hooks {
  /** The PSK identity or the certificate's common name. */
  offered: string | undefined;
  /** Why the credential was refused. */
  refusal: string | undefined;
  /** By the credential that was shown. */
  claimed: Grant | undefined;
  /** By the ticket or session id. OpenSSL may yet decide on a full handshake. */
  resumable: Grant | undefined;

  readonly #options: AdmissionOptions;
  #keyExchange: Buffer = Buffer.alloc(0);

  constructor(options: AdmissionOptions) {
    this.#options = options;
  }

  now(): number {
    return this.#options.clock.now();
  }

  onKeyExchange(message: Buffer): void {
    this.#keyExchange = message.subarray(MESSAGE_HEADER_BYTES);
  }

  presharedKey(): Buffer {
    // RFC 4279 §2. OpenSSL has checked the length by now.
    const pskIdentity = this.#keyExchange.subarray(2, 2 + this.#keyExchange.readUInt16BE(0));
    this.offered = printable(pskIdentity);
    const known = this.#options.authority.presharedKey(pskIdentity);
    this.#claim(known?.identity, 'unknown PSK identity');
    // An unknown identity fails just as a wrong key does, so that nobody can probe for names.
    return known?.key ?? randomBytes(16);
  }

  acceptsCertificate(der: Buffer, chainFault?: string): boolean {
    const shown = readCertificate(der, chainFault === undefined);
    if (!shown) return this.#claim(undefined, 'unreadable certificate');
    // A certificate with an empty subject has none.
    const subject = shown.certificate.subject as string | undefined;
    this.offered = /^CN=(.*)$/m.exec(subject ?? '')?.[1]?.slice(0, MAX_OFFERED_LENGTH);
    const validUntil = shown.isChainTrusted ? Date.parse(shown.certificate.validTo) : Infinity;
    const identity = this.#options.authority.identify(shown);
    return this.#claim(identity, explainRefusal(chainFault), validUntil);
  }

  acceptsPublicKey(publicKey: Buffer): boolean {
    const identity = this.#options.authority.identify({ publicKey, isChainTrusted: false });
    return this.#claim(identity, 'unknown public key');
  }

  /** A device with a raw key has no authority to check a certificate by, even if it lists X.509 first. */
  ownCertificateTypes(deviceShows: Buffer, deviceTakes: Buffer): Buffer | undefined {
    const { rawPublicKey } = CERTIFICATE_TYPE;
    // Each list begins with its length.
    const isRaw = deviceShows[1] === rawPublicKey && deviceTakes.includes(rawPublicKey, 1);
    return isRaw ? Buffer.of(rawPublicKey) : undefined;
  }

  ticketNote(): Buffer | undefined {
    return this.claimed && encodeGrant(this.claimed);
  }

  acceptsTicket(note: Buffer): boolean {
    return this.#mayResume(decodeGrant(note));
  }

  cachedSession(sessionId: Buffer): Buffer | undefined {
    const cached = this.#options.cache.get(sessionId);
    return cached && this.#mayResume(cached) ? cached.session : undefined;
  }

  #claim(identity: string | undefined, refusal: string, validUntil = Infinity): boolean {
    const until = Math.min(validUntil, this.now() + RESUMABLE_SECONDS * 1000);
    if (identity === undefined) this.refusal = refusal;
    else this.claimed = { identity, until };
    return identity !== undefined;
  }

  #mayResume({ identity, until }: Grant): boolean {
    const mayResume = this.now() < until && this.#options.authority.isCurrent(identity);
    if (mayResume) this.resumable = { identity, until };
    return mayResume;
  }
}

function readCertificate(der: Buffer, isChainTrusted: boolean): Required<ShownKey> | undefined {
  try {
    const certificate = new X509Certificate(der);
    const publicKey = certificate.publicKey.export({ type: 'spki', format: 'der' });
    return { certificate, publicKey, isChainTrusted };
  } catch {
    return undefined;
  }
}

function printable(bytes: Buffer): string {
  const text = bytes.toString();
  return isUtf8(bytes) && !/\p{C}/u.test(text) ? text : `0x${bytes.toString('hex')}`;
}
