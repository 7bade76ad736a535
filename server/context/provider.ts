import type { AttributeValue, Entity, EntityKey } from '../../db/context-records.js';
import type { Cause } from './cause.js';
import type { Selector } from './selector.js';
import type { Scope } from './tenancy.js';

export interface ProviderQuery {
  readonly scope: Scope;
  /** Empty for all entities. */
  readonly selectors: readonly Selector[];
  /** The attributes asked for; absent for all. */
  readonly attributes: readonly string[] | undefined;
  /** The page of stored entities that the answer will show. */
  readonly stored: readonly Entity[];
  readonly cause: Cause;
}

export interface ProvidedEntity {
  readonly key: EntityKey;
  readonly attributes: readonly AttributeValue[];
}

/** Attributes of an update that a provider takes in the broker's place. */
export interface Claim {
  readonly names: readonly string[];
  /** The device to which the caller must be allowed to write. */
  readonly endpoint?: string;
  /** Gets the values of `names`. Rejects with a `NamedError` where they were not taken. */
  send(values: readonly AttributeValue[], cause: Cause): Promise<void>;
}

/** Answers for attributes whose values the broker does not keep. */
export interface Provider {
  /** May also give entities that are not stored. What it cannot get in time it leaves out. */
  read(query: ProviderQuery): Promise<ProvidedEntity[]>;
  /**
   * @param key its type is empty where the update names none and no such entity is stored
   * @param names those of the update that have no stored value
   */
  claim(key: EntityKey, names: readonly string[], cause: Cause): Claim[];
  /** The attributes that it offers for a stored entity, for lists of types. */
  offered?(key: EntityKey): readonly Pick<AttributeValue, 'name' | 'type'>[];
}
