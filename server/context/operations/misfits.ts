import { ContextError, type ContextErrorName } from '../errors.js';
import type { GivenEntity } from '../ngsi/v2-reader.js';
import type { Update } from './draft.js';

const MAX_NAMED = 100;

export interface Misfit {
  given: GivenEntity;
  /** The attributes that are missing, or for `appendStrict` there. Absent for a missing entity. */
  names: readonly string[] | undefined;
}

/** `NotFound` where none of an update's entities exists; else `Unprocessable` or `PartialUpdate`. */
export class MisfitError extends ContextError {
  /** @param isOfMissing what does not fit is missing, and not in the way */
  private constructor(
    name: ContextErrorName,
    description: string,
    readonly isOfMissing: boolean,
  ) {
    super(name, description);
  }

  static of(update: Update, misfits: readonly Misfit[], isPartial = false): MisfitError {
    const lacksAll =
      misfits.length === update.entities.length && misfits.every(({ names }) => !names);
    const isOfMissing = update.action !== 'appendStrict' || lacksAll;
    const fault = isOfMissing
      ? 'do not exist'
      : 'one or more of the attributes in the request already exist';
    const list = misfits.slice(0, MAX_NAMED).map(describe).join(', ');
    const name = isPartial ? 'PartialUpdate' : lacksAll ? 'NotFound' : 'Unprocessable';
    return new MisfitError(name, `${fault}: ${list}`, isOfMissing);
  }
}

/** In Orion's words, down to the dash that only the first missing entity has. */
function describe({ given: { id, type }, names }: Misfit, index: number): string {
  const entity = type === undefined ? id : `${id}/${type}`;
  if (names) return `${entity} - [ ${names.join(', ')} ]`;
  return `${entity} ${index === 0 ? '- ' : ''}[entity itself]`;
}
