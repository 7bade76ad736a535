import { isUtf8 } from 'node:buffer';
import Boom from '@hapi/boom';
import type { Request } from '@hapi/hapi';
import type { Clock } from '../support/clock.js';
import { LimitError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import type { Account, Accounts } from './accounts.js';
import { LoginThrottle } from './throttle.js';

const CHALLENGE = 'Basic realm="Scampi", charset="UTF-8"';

export interface AuthenticatorOptions {
  accounts: Accounts;
  clock: Clock;
  logger: Logger;
}

/** Finds out who sent a request. */
export class Authenticator {
  readonly #accounts: Accounts;
  readonly #logger: Logger;
  readonly #throttle: LoginThrottle;

  constructor({ accounts, clock, logger }: AuthenticatorOptions) {
    this.#accounts = accounts;
    this.#logger = logger;
    this.#throttle = new LoginThrottle(clock);
  }

  /** Rejects with a 401 or a 429. */
  async authenticate(request: Request): Promise<Account> {
    const credentials = parseBasic(request.raw.req.headers.authorization);
    if (!credentials) throw unauthorized('Send a name and a password with HTTP Basic');
    return this.#logIn(request.info.remoteAddress, credentials.name, credentials.password);
  }

  async #logIn(address: string, name: string, password: string): Promise<Account> {
    this.#refuseIfBlocked(address, name);
    const outcome = await this.#accounts.verify(name, password).catch((error: unknown) => {
      if (error instanceof LimitError) return error;
      throw error;
    });
    // Guesses that were sent together must not get past the limit together.
    this.#refuseIfBlocked(address, name);
    if (outcome && !(outcome instanceof LimitError)) return outcome;

    // A check that found no room counts too: a remembered password would have passed without one.
    this.#throttle.recordFailure(address, name);
    if (this.#throttle.waitSeconds(address, name) > 0) {
      // Without the name, which may be a password typed into the wrong field.
      this.#logger.warn({ address }, 'Too many failed logins; refusing more for a minute');
    }
    throw outcome ? tooMany(outcome.message, 1) : unauthorized('Wrong name or password');
  }

  #refuseIfBlocked(address: string, name: string): void {
    const seconds = this.#throttle.waitSeconds(address, name);
    if (seconds > 0) throw tooMany(`Too many failed logins; try again in ${seconds} s`, seconds);
  }
}

// RFC 7617 §2: the name ends at the first colon.
function parseBasic(header: string | undefined): { name: string; password: string } | undefined {
  const encoded = /^basic +([a-z\d+/]+={0,2})$/i.exec(header ?? '')?.[1];
  if (!encoded) return undefined;
  const bytes = Buffer.from(encoded, 'base64');
  // Some clients send Latin-1, whatever the challenge asks for.
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  const colon = text.indexOf(':');
  return colon < 0 ? undefined : { name: text.slice(0, colon), password: text.slice(colon + 1) };
}

function unauthorized(message: string): Boom.Boom {
  const error = Boom.unauthorized(message);
  error.output.headers['WWW-Authenticate'] = CHALLENGE;
  return error;
}

function tooMany(message: string, retryAfterSeconds: number): Boom.Boom {
  const error = Boom.tooManyRequests(message);
  error.output.headers['Retry-After'] = String(retryAfterSeconds);
  return error;
}
