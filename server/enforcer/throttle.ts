import type { Clock } from '../support/clock.js';
import { hostOf } from '../support/host.js';

const WINDOW_MS = 60_000;
const BLOCK_MS = 60_000;
const FAILURES_PER_NAME = 10;
const FAILURES_PER_ADDRESS = 100;
const MAX_KEYS = 10_000;
// One more than the longest name that an account can have.
const NAME_KEY_LENGTH = 65;

interface Failures {
  times: number[];
  blockedUntil: number;
}

/** Blocks a key that fails too often. Past `MAX_KEYS`, it forgets the one quiet for longest. */
class FailureCounter {
  /** In the order of their last failure. */
  readonly #byKey = new Map<string, Failures>();
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get isEmpty(): boolean {
    return this.#byKey.size === 0;
  }

  blockedUntil(key: string): number {
    return this.#byKey.get(key)?.blockedUntil ?? 0;
  }

  add(key: string, now: number): void {
    if (now < this.blockedUntil(key)) return;
    const times = this.#byKey.get(key)?.times.filter((time) => time > now - WINDOW_MS) ?? [];
    times.push(now);
    this.#byKey.delete(key);
    this.#byKey.set(
      key,
      times.length < this.#limit
        ? { times, blockedUntil: 0 }
        : { times: [], blockedUntil: now + BLOCK_MS },
    );
    if (this.#byKey.size > MAX_KEYS) this.#byKey.delete(this.#byKey.keys().next().value!);
  }
}

/** Slows the guessing of passwords, by name and address together, and by address alone. */
export class LoginThrottle {
  readonly #byName = new FailureCounter(FAILURES_PER_NAME);
  readonly #byAddress = new FailureCounter(FAILURES_PER_ADDRESS);
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Seconds until this caller may try again; 0 where it may now. */
  waitSeconds(address: string, name?: string): number {
    if (this.#byAddress.isEmpty) return 0;
    const until = Math.max(
      this.#byAddress.blockedUntil(hostOf(address)),
      name === undefined ? 0 : this.#byName.blockedUntil(nameKey(address, name)),
    );
    return Math.max(0, Math.ceil((until - this.#clock.now()) / 1000));
  }

  /** Counts a failure. A token has no name. */
  recordFailure(address: string, name?: string): void {
    const now = this.#clock.now();
    this.#byAddress.add(hostOf(address), now);
    if (name !== undefined) this.#byName.add(nameKey(address, name), now);
  }
}

function nameKey(address: string, name: string): string {
  // A copy: a slice or a template would keep the whole header alive, with its password.
  return JSON.stringify([hostOf(address), name.slice(0, NAME_KEY_LENGTH)]);
}
