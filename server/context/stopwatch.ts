/** So that one pause of the whole process does not reach a limit. */
const MAX_LAP_MS = 250;

/** Tells how long work that can take no break has held the event loop. */
export class Stopwatch {
  #last = performance.now();
  #spentMs = 0;

  /** To be read between the steps of that work. */
  read(): number {
    const now = performance.now();
    this.#spentMs += Math.min(now - this.#last, MAX_LAP_MS);
    this.#last = now;
    return this.#spentMs;
  }
}
