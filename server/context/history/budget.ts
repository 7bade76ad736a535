import type { Json } from '../../../db/context-records.js';
import { ContextError } from '../errors.js';

const MAX_HELD_MEGABYTES = 32;
/** About what a value takes beside its text. */
const BYTES_PER_VALUE = 32;

export function weightOf(value: Json | undefined): number {
  if (typeof value === 'string') return BYTES_PER_VALUE + value.length;
  if (typeof value !== 'object' || value === null) return BYTES_PER_VALUE;
  return BYTES_PER_VALUE + JSON.stringify(value).length;
}

/** Bounds what one query holds in memory. */
export class Budget {
  #heldBytes = 0;

  /** Throws a `ContextError` past the limit. */
  hold(bytes: number): void {
    this.#heldBytes += bytes;
    if (this.#heldBytes <= MAX_HELD_MEGABYTES * 1024 * 1024) return;
    throw new ContextError(
      'NoResourcesAvailable',
      `The query would hold more than ${MAX_HELD_MEGABYTES} MB of values: ` +
        'ask for a smaller page, a shorter time or fewer attributes',
    );
  }

  release(bytes: number): void {
    this.#heldBytes -= bytes;
  }
}
