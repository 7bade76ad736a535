// Picks what an answer or a notification shows of an entity.
import type { AttributeValue, Entity, Metadatum } from '../../../db/context-records.js';
import { isoMilliseconds } from '../../support/dates.js';
import { named, NO_METADATA } from '../attributes.js';

type Dates = Partial<Pick<Entity, 'createdAt' | 'modifiedAt'>>;

export interface ShownEntity {
  readonly id: string;
  readonly type: string;
  readonly attributes: readonly AttributeValue[];
}

/** A stored entity, or one with values of providers, which have no dates. */
export interface ShowableEntity extends ShownEntity, Dates {
  readonly servicePath?: string;
  readonly attributes: readonly (AttributeValue & Dates)[];
}

/** An absent or empty list is all but the built-ins, and so is `*` in a list. */
export interface Projection {
  attributes?: readonly string[];
  metadata?: readonly string[];
  /** Built-in metadata beside the dates, such as `previousValue`. */
  builtInsOf?: (attribute: AttributeValue) => Metadatum[];
}

export function shown(entity: ShowableEntity, projection: Projection): ShownEntity {
  const { metadata: names, builtInsOf } = projection;
  const attributes = picked(entity.attributes, projection.attributes, () =>
    [...datesOf(entity), ...pathOf(entity)].map((one) => ({ ...one, metadata: NO_METADATA })),
  );
  const withMetadata = (one: AttributeValue & Dates): AttributeValue => ({
    ...one,
    metadata: picked(one.metadata, names, () => [...datesOf(one), ...(builtInsOf?.(one) ?? [])]),
  });
  const { id, type } = entity;
  return { id, type, attributes: names?.length ? attributes.map(withMetadata) : attributes };
}

/** In the order of the names. An item of the user's hides the built-in of its name. */
function picked<Item extends Metadatum>(
  own: readonly Item[],
  names: readonly string[] | undefined,
  builtIns: () => Item[],
): readonly Item[] {
  if (!names?.length) return own;
  const items = [...new Set(names)].flatMap((name) =>
    name === '*' ? own : (named(own, name) ?? named(builtIns(), name) ?? []),
  );
  return [...new Set(items)];
}

function pathOf({ servicePath: value }: ShowableEntity): Metadatum[] {
  return value === undefined ? [] : [{ name: 'servicePath', type: 'Text', value }];
}

function datesOf({ createdAt, modifiedAt }: Dates): Metadatum[] {
  const dates = { dateCreated: createdAt, dateModified: modifiedAt };
  return Object.entries(dates).flatMap(([name, time]) =>
    time === undefined ? [] : [{ name, type: 'DateTime', value: isoMilliseconds(time) }],
  );
}
