import Boom from '@hapi/boom';
import type { Request } from '@hapi/hapi';
import type { Clock } from '../support/clock.js';
import { LimitError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import type { Account, Accounts } from './accounts.js';
import type { Audit } from './audit.js';
import { credentialsOf } from './credentials.js';
import { builtInDecision, readsEveryDevice } from './decision.js';
import type { OutsideServices } from './outside.js';
import { type Scheme, tooMany, unauthorized, wrongToken } from './refusals.js';
import { LoginThrottle } from './throttle.js';
import { hashToken, TOKEN_PREFIX } from './tokens.js';
import type { Identity } from './visit.js';

export interface AuthenticatorParts {
  accounts: Accounts;
  audit: Audit;
  outside: OutsideServices | undefined;
  clock: Clock;
  logger: Logger;
}

/** Finds out who sent a request. Each refusal is a Boom, and is audited. */
export class Authenticator {
  readonly #parts: AuthenticatorParts;
  readonly #throttle: LoginThrottle;

  constructor(parts: AuthenticatorParts) {
    this.#parts = parts;
    this.#throttle = new LoginThrottle(parts.clock);
  }

  identify(request: Request): Promise<Identity> {
    return this.#audited(request, undefined, async () => {
      const credentials = credentialsOf(request);
      if ('token' in credentials)
        return this.#byToken(request.info.remoteAddress, credentials.token);
      const wrong = (): Boom.Boom => wrongPassword('basic');
      const account = await this.checkPassword(request, credentials, wrong);
      const present = (): Account => this.#parts.accounts.renewed(account) ?? fail(wrong());
      return { caller: { kind: 'account', name: account.name }, ...decidingAs(present) };
    });
  }

  /** Every password goes through here, so that none can be guessed faster elsewhere. */
  checkPassword(
    request: Request,
    { name, password }: { name: string; password: string },
    wrong = (): Boom.Boom => wrongPassword('bearer'),
  ): Promise<Account> {
    const { accounts } = this.#parts;
    const address = request.info.remoteAddress;
    // An unknown name may be a password typed into the wrong field.
    return this.#audited(request, accounts.find(name)?.name, async () => {
      this.#refuseIfBlocked(address, name);
      const outcome = await accounts.verify(name, password).catch((error: unknown) => {
        if (error instanceof LimitError) return error;
        throw error;
      });
      // Guesses that were sent together must not get past the limit together.
      this.#refuseIfBlocked(address, name);
      if (outcome && !(outcome instanceof LimitError)) return outcome;

      // A check that found no room counts too: a remembered password would have passed without one.
      this.#countFailure(address, name);
      throw outcome ? tooMany(outcome.message, 1) : wrong();
    });
  }

  async #byToken(address: string, token: string): Promise<Identity> {
    const { outside } = this.#parts;
    this.#refuseIfBlocked(address);
    try {
      const isOwn = token.startsWith(TOKEN_PREFIX) || !outside;
      return isOwn ? this.#byOwnToken(token) : await this.#byOutsideToken(outside, token);
    } catch (error) {
      if (Boom.isBoom(error, 401)) {
        this.#refuseIfBlocked(address);
        this.#countFailure(address);
      }
      throw error;
    }
  }

  #byOwnToken(secret: string): Identity {
    const { accounts, clock } = this.#parts;
    const hash = hashToken(secret);
    const present = () => accounts.tokens.withHash(hash, clock.now()) ?? fail(wrongToken());
    const { account: name, id: tokenId } = present();
    return {
      caller: { kind: 'account', name, tokenId },
      ...decidingAs(() => accounts.named(present().account)),
    };
  }

  async #byOutsideToken(outside: OutsideServices, token: string): Promise<Identity> {
    const id = await outside.userOf(token);
    const account = () =>
      outside.hasDecisionPoint ? undefined : this.#parts.accounts.withExternalId(id);
    const asAccount = decidingAs(
      () => account() ?? fail(Boom.forbidden('No account has this caller as its "externalId"')),
    );
    return {
      caller: { kind: 'outside', id, name: account()?.name },
      async decide(actions) {
        if ((await outside.userOf(token)) !== id) throw wrongToken();
        return outside.hasDecisionPoint
          ? outside.decide(token, actions)
          : asAccount.decide(actions);
      },
    };
  }

  async #audited<Result>(
    request: Request,
    account: string | undefined,
    check: () => Promise<Result>,
  ): Promise<Result> {
    try {
      return await check();
    } catch (error) {
      if (Boom.isBoom(error)) this.#parts.audit.refusal(request, error, { account });
      throw error;
    }
  }

  #countFailure(address: string, name?: string): void {
    this.#throttle.recordFailure(address, name);
    if (this.#throttle.waitSeconds(address, name) > 0) {
      this.#parts.logger.warn({ address }, 'Too many failed logins; refusing more for a minute');
    }
  }

  #refuseIfBlocked(address: string, name?: string): void {
    const seconds = this.#throttle.waitSeconds(address, name);
    if (seconds > 0) throw tooMany(`Too many failed logins; try again in ${seconds} s`, seconds);
  }
}

const wrongPassword = (scheme: Scheme): Boom.Boom => unauthorized('Wrong name or password', scheme);

function fail(error: Error): never {
  throw error;
}

function decidingAs(present: () => Account): Omit<Identity, 'caller'> {
  return {
    decide(actions) {
      const account = present();
      return actions.map((action) => builtInDecision(account, action));
    },
    readsEveryDevice: () => readsEveryDevice(present()),
  };
}
