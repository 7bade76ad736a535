import { createHash } from 'node:crypto';
import { MINUTE_MS } from '../../support/dates.js';

const GENERATION_SIZE = 50_000;

/** A sample that was given to a commit. */
export interface Sighting {
  readonly time: number;
  /** Its commit failed. */
  isLost: boolean;
}

/** What makes two samples the same, in a size that does not depend on theirs. */
export function fingerprint(correlator: string, sample: readonly unknown[]): string {
  // Orion numbers the notifications of one update, so each subscription's has another ending.
  const [root] = correlator.split(/; *cbnotif=/, 1);
  return createHash('sha256')
    .update(JSON.stringify([root, sample]))
    .digest('binary');
}

/** The samples of the last minute; under a flood, the last 50,000 or more. */
export class Repeats {
  #young = new Map<string, Sighting>();
  #old = new Map<string, Sighting>();
  #youngSince = -Infinity;

  find(print: string, now: number): Sighting | undefined {
    const sighting = this.#young.get(print) ?? this.#old.get(print);
    return sighting && !sighting.isLost && now - sighting.time <= MINUTE_MS ? sighting : undefined;
  }

  add(print: string, sighting: Sighting): void {
    if (this.#young.size >= GENERATION_SIZE || sighting.time - this.#youngSince > MINUTE_MS) {
      [this.#old, this.#young] = [this.#young, new Map<string, Sighting>()];
      this.#youngSince = sighting.time;
    }
    this.#young.set(print, sighting);
  }
}
