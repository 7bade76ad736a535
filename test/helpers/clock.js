import { setImmediate as nextTurn } from 'node:timers/promises';

export const START = Date.UTC(2026, 2, 2, 9, 15);

/** A clock that moves only when told to. */
export class FakeClock {
  #now;
  #timers = new Set();

  constructor(now = START) {
    this.#now = now;
  }

  now() {
    return this.#now;
  }

  setTimer(delayMs, callback) {
    const timer = { at: this.#now + Math.max(0, delayMs), callback };
    this.#timers.add(timer);
    return { cancel: () => void this.#timers.delete(timer) };
  }

  /** Milliseconds until each pending timer, soonest first. */
  get pending() {
    return [...this.#timers].map(({ at }) => at - this.#now).sort((a, b) => a - b);
  }

  /** Fires the timers on the way in order, and lets what each one starts run. */
  async advance({ ms = 0, seconds = 0, minutes = 0, hours = 0 }) {
    const end = this.#now + ms + 1000 * (seconds + 60 * (minutes + 60 * hours));
    for (;;) {
      let next;
      for (const timer of this.#timers) {
        if (timer.at <= end && (!next || timer.at < next.at)) next = timer;
      }
      if (!next) break;
      this.#timers.delete(next);
      this.#now = Math.max(this.#now, next.at);
      next.callback();
      await nextTurn();
    }
    this.#now = end;
  }
}
