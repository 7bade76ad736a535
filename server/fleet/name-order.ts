import type { Registration } from '../lwm2m/registration.js';
import type { Registry } from '../lwm2m/registry.js';

const byName = (a: Registration, b: Registration): number => (a.endpoint < b.endpoint ? -1 : 1);

/** The registrations by name. The order is mended when it is asked for, and never by a Register. */
export class NameOrder {
  readonly #registry: Registry;
  /** Replaced and never changed, since an answer may still be reading it. */
  #sorted: readonly Registration[] = [];
  #closedCount = 0;

  constructor(registry: Registry) {
    this.#registry = registry;
    registry.on('closed', ({ isListed }) => {
      // Else those that have ended would stay in memory until the next list.
      if (isListed && ++this.#closedCount > this.#sorted.length / 4) this.#dropClosed();
    });
  }

  all(): readonly Registration[] {
    if (this.#closedCount > 0) this.#dropClosed();
    if (this.#sorted.length < this.#registry.size) {
      const fresh = this.#registry.all().filter(({ isListed }) => !isListed);
      for (const registration of fresh) registration.isListed = true;
      this.#sorted = merged(this.#sorted, fresh.sort(byName));
    }
    return this.#sorted;
  }

  #dropClosed(): void {
    this.#sorted = this.#sorted.filter(({ isClosed }) => !isClosed);
    this.#closedCount = 0;
  }
}

/** Searches for each newcomer's place: a name that is compared is a miss of the processor's caches. */
function merged(sorted: readonly Registration[], fresh: readonly Registration[]): Registration[] {
  const all: Registration[] = [];
  let taken = 0;
  for (const newcomer of fresh) {
    let [low, high] = [taken, sorted.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (sorted[middle]!.endpoint < newcomer.endpoint) low = middle + 1;
      else high = middle;
    }
    while (taken < low) all.push(sorted[taken++]!);
    all.push(newcomer);
  }
  return all.concat(sorted.slice(taken));
}
