import type { Change } from '../../db/changes.js';
import type { Store } from '../../db/store.js';
import type { Registration } from '../lwm2m/registration.js';
import type { Target } from '../lwm2m/target.js';
import { UnavailableError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import type { DeviceRequest } from './requests/request.js';
import type { ResourceValue } from './resource-values.js';

export type Commit = (changes: Change[]) => Promise<void>;

/** What another part stores in one commit with the fleet's own changes. */
export interface Share {
  /** Calls `through` once and at once, with its changes, and ends as that does. */
  commit(through: Commit): Promise<void>;
}

/** Builds on what devices say and do. A share is committed in the turn in which it is given. */
export interface Follower {
  /** Runs at a start, when definitions and registrations are back and no device is answered yet. */
  restore?(): Promise<void>;
  /** What to observe, as far as the client lists it. It is asked at each Update, so keep it cheap. */
  targetsOf?(registration: Registration): readonly Target[] | undefined;
  /** The device comes from another node. Its messages wait for this. */
  arriving?(registration: Registration): Promise<void> | undefined;
  registered?(registration: Registration): Share | undefined;
  /**
   * The first answer to an Observe, a notification or a Send; never a read, a secret, or a
   * notification that a newer one has overtaken. Oldest first.
   */
  reported?(registration: Registration, values: readonly ResourceValue[]): Share | undefined;
  /** A request with a tag has its outcome. It is told again where the commit fails. */
  ended?(request: DeviceRequest): Share | undefined;
}

const isShown = ({ secret }: ResourceValue): boolean => !secret;

/** Asks the followers for their shares. A fault of theirs is logged, and costs the fleet nothing. */
export class Followers {
  /** Never changed in place, since a commit under way goes through it. */
  #all: readonly Follower[] = [];
  readonly #store: Store;
  readonly #logger: Logger;

  /** @param wake to be called for a client whose targets have changed */
  constructor(
    store: Store,
    logger: Logger,
    readonly wake: (endpoint: string) => void,
  ) {
    this.#store = store;
    this.#logger = logger;
  }

  get isEmpty(): boolean {
    return this.#all.length === 0;
  }

  /** One that comes after the fleet's start is not asked to restore. */
  add(follower: Follower): void {
    this.#all = [...this.#all, follower];
  }

  remove(follower: Follower): void {
    this.#all = this.#all.filter((other) => other !== follower);
  }

  async restore(): Promise<void> {
    for (const follower of this.#all) await follower.restore?.();
  }

  async prepareFor(registration: Registration): Promise<void> {
    for (const follower of this.#all) await follower.arriving?.(registration);
  }

  findTarget(registration: Registration, fits: (target: Target) => boolean): Target | undefined {
    for (const follower of this.#all) {
      try {
        const target = follower.targetsOf?.(registration)?.find(fits);
        if (target) return target;
      } catch (err) {
        this.#log(err);
      }
    }
    return undefined;
  }

  commitRegistration(own: Change[], registration: Registration): Promise<void> {
    return this.#commit(own, (follower) => follower.registered?.(registration));
  }

  commitValues(own: Change[], from: Registration, all: readonly ResourceValue[]): Promise<void> {
    const values = all.every(isShown) ? all : all.filter(isShown);
    return this.#commit(own, (follower) => follower.reported?.(from, values));
  }

  commitOutcome(own: Change[], request: DeviceRequest): Promise<void> {
    return this.#commit(own, (follower) => follower.ended?.(request));
  }

  #commit(
    own: Change[],
    ask: (follower: Follower) => Share | undefined,
    all = this.#all,
    at = 0,
  ): Promise<void> {
    const follower = all[at];
    if (!follower) return this.#store.commit(own);
    let stored: Promise<void> | undefined;
    try {
      const shared = ask(follower)
        ?.commit((changes) => (stored = this.#commit(own.concat(changes), ask, all, at + 1)))
        .catch((err: unknown) => {
          if (err instanceof UnavailableError) throw err;
          this.#log(err);
          const alone = (): Promise<void> => this.#commit(own, ask, all, at + 1);
          return stored ? stored.catch(alone) : alone();
        });
      if (shared) return shared;
    } catch (err) {
      this.#log(err);
    }
    return stored ?? this.#commit(own, ask, all, at + 1);
  }

  #log(err: unknown): void {
    this.#logger.error({ err }, 'A follower of the devices failed');
  }
}
