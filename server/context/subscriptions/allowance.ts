import { ContextError } from '../errors.js';
import { costOfPattern } from '../pattern.js';
import type { Subject, Subscription } from './record.js';

/** Each pair of an entity and a watched attribute is an entry of the index. */
const MAX_PAIRS = 10_000;
const MAX_PAIRS_PER_TENANT = 200_000;
/** All of them may have to run on a new entity, with no break. */
const MAX_PATTERN_SIZE_PER_TENANT = 50_000;

interface Use {
  pairs: number;
  patternSize: number;
}

const NONE: Use = { pairs: 0, patternSize: 0 };

function useOf({ entities, watched }: Subject): Use {
  const patterns = entities.flatMap(({ idPattern = '', typePattern = '' }) => [
    idPattern,
    typePattern,
  ]);
  return {
    pairs: entities.length * Math.max(1, watched.length),
    patternSize: patterns.reduce((sum, pattern) => sum + costOfPattern(pattern), 0),
  };
}

/** What the subscriptions of each tenant take of the index. */
export class Allowance {
  readonly #byTenant = new Map<string, Use>();

  services(): string[] {
    return [...this.#byTenant.keys()];
  }

  /** Throws a `ContextError` where `after` does not fit in the place of `before`. */
  check(before: Subscription | undefined, after: Subscription): void {
    const { pairs, patternSize } = this.#total(before, after);
    if (useOf(after.subject).pairs > MAX_PAIRS || pairs > MAX_PAIRS_PER_TENANT) {
      const limit = `A subscription may watch ${MAX_PAIRS} pairs of an entity and an attribute, and a tenant ${MAX_PAIRS_PER_TENANT}`;
      throw new ContextError('NoResourcesAvailable', limit);
    }
    if (patternSize > MAX_PATTERN_SIZE_PER_TENANT) {
      const limit = `With their repeats written out, the idPatterns and typePatterns of a tenant's subscriptions may have ${MAX_PATTERN_SIZE_PER_TENANT} parts in all`;
      throw new ContextError('NoResourcesAvailable', limit);
    }
  }

  note(before: Subscription | undefined, after: Subscription | undefined): void {
    const { service } = (before ?? after)!;
    const total = this.#total(before, after);
    if (total.pairs > 0) this.#byTenant.set(service, total);
    else this.#byTenant.delete(service);
  }

  #total(before: Subscription | undefined, after: Subscription | undefined): Use {
    const all = this.#byTenant.get((before ?? after)!.service) ?? NONE;
    const [freed, taken] = [
      before ? useOf(before.subject) : NONE,
      after ? useOf(after.subject) : NONE,
    ];
    return {
      pairs: all.pairs - freed.pairs + taken.pairs,
      patternSize: all.patternSize - freed.patternSize + taken.patternSize,
    };
  }
}
