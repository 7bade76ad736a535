import { ContextError } from '../errors.js';
import type { EntityFilter } from './simple-query.js';

const MAX_MS_AT_A_STRETCH = 1000;
/** Quicker tests are not counted, so that ordinary ones never add up to the limit. */
const SLOW_MS = 0.1;
/** So that one pause of the whole process does not reach it either. */
const MAX_COUNTED_MS = 250;

/**
 * One test is bounded by the limits on its sizes, but a batch has many and cannot yield between
 * them. So the filter throws a `ContextError` once it has held the event loop for too long.
 */
export function withTimeLimit(filter: EntityFilter): EntityFilter {
  let spentMs = 0;
  return (entity) => {
    if (spentMs >= MAX_MS_AT_A_STRETCH) {
      const cause = 'The expression is too slow on values or locations of this size';
      throw new ContextError('NoResourcesAvailable', cause);
    }
    const start = performance.now();
    const holds = filter(entity);
    const tookMs = performance.now() - start;
    if (tookMs < SLOW_MS) return holds;
    if (spentMs === 0) queueMicrotask(() => (spentMs = 0));
    spentMs += Math.min(tookMs, MAX_COUNTED_MS);
    return holds;
  };
}
