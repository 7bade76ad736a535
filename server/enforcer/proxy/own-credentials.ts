import { createHmac, randomBytes } from 'node:crypto';
import type { Clock } from '../../support/clock.js';
import { LimitError } from '../../support/errors.js';
import type { Accounts } from '../accounts.js';
import { parseBasic } from '../credentials.js';
import { tooMany } from '../refusals.js';
import { LoginThrottle } from '../throttle.js';
import type { Header } from './headers.js';

const OWN_TOKEN = /(^|[\s,])scampi_/;
const MAX_REMEMBERED = 10_000;

/** Keeps accounts' passwords and tokens from the services, which may have logins of their own. */
export class OwnCredentials {
  readonly #accounts: Accounts;
  /** Apart from that of logins, so that a service's users lock nobody out of Scampi. */
  readonly #throttle: LoginThrottle;
  readonly #digestKey = randomBytes(32);
  /** Digests of Basic credentials that are no account's, so that each costs one slow hash. */
  readonly #foreign = new Set<string>();

  constructor(accounts: Accounts, clock: Clock) {
    this.#accounts = accounts;
    this.#throttle = new LoginThrottle(clock);
  }

  /** Rejects with a 429: a service that echoes its headers would else confirm guessed passwords. */
  async removeFrom(headers: readonly Header[], address: string): Promise<Header[]> {
    const kept: Header[] = [];
    for (const header of headers) if (!(await this.#isOwn(header, address))) kept.push(header);
    return kept;
  }

  async #isOwn([header, value]: Header, address: string): Promise<boolean> {
    if (!/^(authorization|x-auth-token)$/i.test(header)) return false;
    if (OWN_TOKEN.test(value)) return true;
    const basic = parseBasic(value);
    if (!basic) return false;
    const { name, password } = basic;
    // With the account's hash, so that a password is looked at anew once it may be the account's.
    const digest = createHmac('sha256', this.#digestKey)
      .update(JSON.stringify([name, password, this.#accounts.find(name)?.passwordHash]))
      .digest('base64');
    if (this.#foreign.has(digest)) return false;

    this.#refuseIfBlocked(address, name);
    const outcome = await this.#accounts.verify(name, password).catch((error: unknown) => {
      if (error instanceof LimitError) return error;
      throw error;
    });
    // Calls that came together with one password count once.
    if (!outcome && this.#foreign.has(digest)) return false;
    // Past the limit, a right guess and a wrong one that were sent together get the same answer.
    this.#refuseIfBlocked(address, name);
    if (outcome && !(outcome instanceof LimitError)) return true;
    // A remembered password would have passed with no room for a check, so that is a miss too.
    this.#throttle.recordFailure(address, name);
    if (outcome) throw tooMany(outcome.message, 1);
    this.#foreign.add(digest);
    if (this.#foreign.size > MAX_REMEMBERED)
      this.#foreign.delete(this.#foreign.keys().next().value!);
    return false;
  }

  #refuseIfBlocked(address: string, name: string): void {
    const seconds = this.#throttle.waitSeconds(address, name);
    if (seconds > 0) throw tooMany(`Too many new passwords; try again in ${seconds} s`, seconds);
  }
}

/** A WebSocket upgrade may carry an account's token as `access_token`. */
export function withoutOwnToken(search: string): string {
  const pairs = search.slice(1).split('&');
  const kept = pairs.filter(
    (pair) => !OWN_TOKEN.test(new URLSearchParams(pair).get('access_token') ?? ''),
  );
  if (kept.length === pairs.length) return search;
  return kept.length > 0 ? `?${kept.join('&')}` : '';
}
