import type { AttributeValue, EntityKey } from '../../../db/context-records.js';

/** One write of one entity, as it waits for a sink. On disk: only add optional keys. */
export interface SinkEvent extends EntityKey {
  readonly correlator: string;
  readonly attributes: readonly (AttributeValue & { readonly time: number })[];
}
