import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Clock } from '../../support/clock.js';
import type { Peer } from '../transport.js';
import type { ClientHello } from './records.js';

/** A cookie is good in the period that made it, and in the next. */
const PERIOD_MS = 120_000;
const COOKIE_BYTES = 16;

/** Proof that a peer receives at its address, with nothing kept about it (RFC 6347 §4.2.1). */
export class Cookies {
  readonly #clock: Clock;
  #period = NaN;
  /** This period's, then the one before. */
  #secrets: Buffer[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  make(hello: ClientHello, peer: Peer): Buffer {
    return cookieOf(this.#currentSecrets()[0]!, hello, peer);
  }

  isRight(hello: ClientHello, peer: Peer): boolean {
    if (hello.cookie.length !== COOKIE_BYTES) return false;
    return this.#currentSecrets().some((secret) =>
      timingSafeEqual(hello.cookie, cookieOf(secret, hello, peer)),
    );
  }

  #currentSecrets(): Buffer[] {
    const period = Math.floor(this.#clock.now() / PERIOD_MS);
    if (period !== this.#period) {
      this.#secrets = [
        randomBytes(32),
        ...(period === this.#period + 1 ? [this.#secrets[0]!] : []),
      ];
      this.#period = period;
    }
    return this.#secrets;
  }
}

function cookieOf(secret: Buffer, { random }: ClientHello, { key }: Peer): Buffer {
  return createHmac('sha256', secret).update(random).update(key).digest().subarray(0, COOKIE_BYTES);
}
