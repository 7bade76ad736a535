import Boom from '@hapi/boom';
import type { Request } from '@hapi/hapi';
import type { Logger } from '../support/logger.js';
import type { Account } from './accounts.js';
import type { Action } from './action.js';
import { builtInDecision } from './decision.js';

export type Caller =
  /** By its own password, or with `tokenId` by a `scampi_` token. Neither may be passed on. */
  | { kind: 'account'; name: string; tokenId?: string }
  /** A bearer that the user-info service vouched for. `name` is the account that it acts as. */
  | { kind: 'outside'; id: string; name?: string };

const visits = new WeakMap<Request, Visit>();

export function visitOf(request: Request): Visit {
  const visit = visits.get(request);
  if (!visit) throw new Error(`${request.route.path} is open, so it has no caller`);
  return visit;
}

/** An authenticated request, and what has been decided about it. */
export class Visit {
  readonly caller: Caller;
  readonly #account: Account;
  readonly #logger: Logger;
  isAuthorized = false;

  constructor(request: Request, account: Account, logger: Logger) {
    this.caller = { kind: 'account', name: account.name };
    this.#account = account;
    this.#logger = logger;
    visits.set(request, this);
  }

  decide(actions: readonly Action[]): Promise<boolean[]> {
    return Promise.resolve(actions.map((action) => builtInDecision(this.#account, action)));
  }

  async may(action: Action): Promise<boolean> {
    return (await this.decide([action]))[0] === true;
  }

  async authorize(actions: readonly Action[]): Promise<void> {
    const denied = actions[(await this.decide(actions)).indexOf(false)];
    if (denied)
      throw Boom.forbidden(`This account may not ${denied.method} this ${denied.entityType}`);
    this.isAuthorized = true;
  }

  recordChange(reason: string, status: number): Promise<void> {
    return Promise.resolve(this.#logger.info({ account: this.#account.name, status }, reason));
  }
}
