import type { Failure } from './outcome.js';
import type { Registration } from './registration.js';
import type { Target } from './target.js';

/**
 * - `starting`: the Observe request is under way.
 * - `unanswered`: it met silence, and is `due` once the device is heard from.
 * - `due`: it is to be sent again, under the same token.
 * - `stopped`: refused, ended or cancelled; it is not set up again in this registration.
 */
export type ObservationState = 'starting' | 'active' | 'unanswered' | 'due' | 'stopped';

// RFC 7641 §3.4
const HALF_OF_SEQUENCE = 2 ** 23;
const REORDERING_MS = 128_000;

export class Observation {
  accept: number | undefined;
  /** Why it is `stopped` or `unanswered`. */
  failure: Failure | undefined;
  /** A user has ended it, though it would be set up automatically. */
  isDismissed = false;
  /** A notification came from another address, and got a Reset. */
  wasResetElsewhere = false;
  /** When the newest notification came. */
  newestAt = 0;
  #newestNumber = 0;

  constructor(
    readonly registration: Registration,
    readonly target: Target,
    readonly token: string,
    public state: ObservationState,
  ) {}

  /**
   * Notes a notification, and says whether it is the newest so far. A number that stays the same
   * counts as new, since some devices never raise it; so does the last message, which has none.
   */
  advance(given: number | undefined, now: number): boolean {
    const number = given ?? this.#newestNumber;
    const ahead = (number - this.#newestNumber) & (2 * HALF_OF_SEQUENCE - 1);
    if (ahead >= HALF_OF_SEQUENCE && now <= this.newestAt + REORDERING_MS) return false;
    this.#newestNumber = number;
    this.newestAt = now;
    return true;
  }
}
