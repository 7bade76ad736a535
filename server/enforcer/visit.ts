import Boom from '@hapi/boom';
import type { Request } from '@hapi/hapi';
import type { Action } from './action.js';
import type { Audit, Deed } from './audit.js';

export type Caller =
  /** By its own password, or with `tokenId` by a `scampi_` token. Neither may be passed on. */
  | { kind: 'account'; name: string; tokenId?: string }
  /** A bearer that the user-info service vouched for. `name` is the account that it acts as. */
  | { kind: 'outside'; id: string; name?: string };

export interface Identity {
  caller: Caller;
  /** An answer for each action, by the present state. Throws a Boom where the credentials have ended. */
  decide: (actions: readonly Action[]) => boolean[] | Promise<boolean[]>;
  /** Spares a long list its decisions, where that is known at once. */
  readsEveryDevice?: () => boolean;
}

/** The account's name, or else the id at the user-info service. */
export const nameOf = (caller: Caller): string =>
  caller.kind === 'account' ? caller.name : (caller.name ?? caller.id);

declare module '@hapi/hapi' {
  interface PluginsStates {
    /** Not in a WeakMap, whose values would carry each request into the old generation. */
    enforcer?: Visit;
  }
}

export const findVisit = (request: Request): Visit | undefined => request.plugins.enforcer;

export function visitOf(request: Request): Visit {
  const visit = findVisit(request);
  if (!visit) throw new Error(`${request.route.path} is open, so it has no caller`);
  return visit;
}

/** An authenticated request, and what has been decided about it. */
export class Visit {
  readonly caller: Caller;
  readonly #request: Request;
  readonly #identity: Identity;
  readonly #audit: Audit;
  #allowed: readonly Action[] | undefined;

  static begin(request: Request, identity: Identity, audit: Audit): Visit {
    return (request.plugins.enforcer = new Visit(request, identity, audit));
  }

  private constructor(request: Request, identity: Identity, audit: Audit) {
    this.caller = identity.caller;
    this.#request = request;
    this.#identity = identity;
    this.#audit = audit;
  }

  get isAuthorized(): boolean {
    return this.#allowed !== undefined;
  }

  get readsEveryDevice(): boolean {
    return this.#identity.readsEveryDevice?.() ?? false;
  }

  async decide(actions: readonly Action[]): Promise<boolean[]> {
    try {
      return await this.#identity.decide(actions);
    } catch (error) {
      if (Boom.isBoom(error)) this.recordRefusal(error, actions[0]);
      throw error;
    }
  }

  async may(action: Action): Promise<boolean> {
    try {
      return (await this.#identity.decide([action]))[0] === true;
    } catch (error) {
      if (Boom.isBoom(error)) return false;
      throw error;
    }
  }

  async authorize(actions: readonly Action[]): Promise<void> {
    const denied = actions[(await this.decide(actions)).indexOf(false)];
    if (denied) {
      // Without the entity's name, which the caller may not have known.
      const error = Boom.forbidden(
        `This caller may not ${denied.method} this ${denied.entityType}`,
      );
      this.recordRefusal(error, denied);
      throw error;
    }
    this.#allowed = actions;
  }

  /** A body can take long to arrive, and the account may have changed meanwhile. */
  async confirm(): Promise<void> {
    if (this.#allowed && this.caller.name !== undefined) await this.authorize(this.#allowed);
  }

  recordRefusal(error: Boom.Boom, action?: Action): void {
    this.#audit.refusal(this.#request, error, this.#deed(action), true);
  }

  recordChange(reason: string, status: number): Promise<void> {
    return this.#audit.change(this.#request, this.#deed(this.#allowed?.[0]), status, reason);
  }

  #deed(action: Action | undefined): Deed {
    return { account: nameOf(this.caller), action };
  }
}
