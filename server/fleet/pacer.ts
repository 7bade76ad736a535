import type { Clock, Timer } from '../support/clock.js';

export interface PaceLimits {
  /** Steps under way that have begun lately. Bounds a burst, and the answers that it brings. */
  maxRecent: number;
  /** While others wait, a step stops counting as recent after at most so long. */
  recentMs: number;
  /** All steps under way, also those that wait for a slow or silent device. Bounds memory. */
  maxUnderWay: number;
}

/** Limits the steps under way. A device that finds no room waits in line, at the cost of its name. */
export class Pacer {
  readonly #limits: PaceLimits;
  readonly #clock: Clock;
  readonly #onTurn: (endpoint: string) => void;
  readonly #waiting = new Set<string>();
  /** Lives on, since a new one would first step over every deleted entry. It is never run dry. */
  readonly #line = this.#waiting.values();
  #recent = { count: 0 };
  #underWay = 0;
  #timer: Timer | undefined;

  /** @param onTurn tells a device that has waited that `begin` will now let it in */
  constructor(limits: PaceLimits, clock: Clock, onTurn: (endpoint: string) => void) {
    this.#limits = limits;
    this.#clock = clock;
    this.#onTurn = onTurn;
  }

  /** Gives what to call at the step's end, or `undefined` where the device has to wait. */
  begin(endpoint: string): (() => void) | undefined {
    if (!this.#hasRoom()) {
      this.#waiting.add(endpoint);
      this.#ageSoon();
      return undefined;
    }
    const recent = this.#recent;
    recent.count++;
    this.#underWay++;
    return () => {
      recent.count--;
      this.#underWay--;
      this.#callNext();
    };
  }

  /** Forgets those that wait. */
  stop(): void {
    this.#waiting.clear();
    this.#timer?.cancel();
  }

  #hasRoom(): boolean {
    const { maxRecent, maxUnderWay } = this.#limits;
    return this.#recent.count < maxRecent && this.#underWay < maxUnderWay;
  }

  #callNext(): void {
    while (this.#waiting.size > 0 && this.#hasRoom()) {
      const endpoint = this.#line.next().value!;
      this.#waiting.delete(endpoint);
      this.#onTurn(endpoint);
    }
  }

  #ageSoon(): void {
    this.#timer ??= this.#clock.setTimer(this.#limits.recentMs, () => {
      this.#timer = undefined;
      this.#recent = { count: 0 };
      this.#callNext();
      if (this.#waiting.size > 0) this.#ageSoon();
    });
  }
}
