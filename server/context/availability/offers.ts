// Shows registrations as discovery and its notifications do.
import type { Json } from '../../../db/context-records.js';
import { overlapOf } from '../registrations/overlap.js';
import type { Source } from '../registrations/record.js';
import type { Selector } from '../selector.js';

/** What somebody wants to find providers for. */
export interface Interest {
  readonly entities: readonly Selector[];
  /** Empty for all. */
  readonly attributes: readonly string[];
}

/**
 * An item of `contextRegistrationResponses`, with the part of the source that is of interest, as it
 * was registered. `undefined` where there is no such part.
 */
export function offerJson(source: Source, interest: Interest): Json | undefined {
  const overlap = overlapOf(source, interest.entities, interest.attributes);
  if (!overlap) return undefined;
  const entities = source.entities.filter((one) =>
    overlapOf({ ...source, entities: [one] }, interest.entities, undefined),
  );
  const attributes = overlap.attributes.map(({ name, type = '' }) => ({
    name,
    type,
    isDomain: 'false',
  }));
  const contextRegistration = {
    entities: entities.map(selectorJson),
    ...(source.attributes.length > 0 && { attributes }),
    providingApplication: source.target.shown.url,
  };
  return { contextRegistration };
}

function selectorJson({ id, idPattern = '.*', type, typePattern }: Selector): Json {
  return {
    type: type ?? typePattern ?? '',
    ...(typePattern && { isTypePattern: 'true' }),
    isPattern: String(id === undefined),
    id: id ?? idPattern,
  };
}
