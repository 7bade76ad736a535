// Picks what an answer or a notification shows of an entity.
import type { AttributeValue, Entity, Metadatum } from '../../../db/context-records.js';
import { isoMilliseconds } from '../../support/dates.js';
import { EXPIRY_ATTRIBUTE, named, NO_METADATA } from '../attributes.js';
import { isObject } from './syntax.js';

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
  const own = entity.attributes
    .filter(({ name }) => name !== EXPIRY_ATTRIBUTE)
    .map(withBareGeometry);
  const attributes = picked(own, projection.attributes, () => builtInAttributes(entity));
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
  let others: Item[] | undefined;
  const items = [...new Set(names)].flatMap((name) =>
    name === '*' ? own : (named(own, name) ?? named((others ??= builtIns()), name) ?? []),
  );
  return [...new Set(items)];
}

function builtInAttributes(entity: ShowableEntity): AttributeValue[] {
  const { servicePath: value, attributes } = entity;
  const path = value === undefined ? [] : [{ name: 'servicePath', type: 'Text', value }];
  return [
    ...[...datesOf(entity), ...path].map((one) => ({ ...one, metadata: NO_METADATA })),
    ...attributes.filter(({ name }) => name === EXPIRY_ATTRIBUTE),
  ];
}

/** Of a location that is a GeoJSON Feature, or a collection of one, Orion shows the geometry. */
function withBareGeometry(attribute: AttributeValue): AttributeValue {
  const { type, value, metadata } = attribute;
  if (type !== 'geo:json' || !isObject(value)) return attribute;
  if (named(metadata, 'ignoreType')?.value === true) return attribute;
  const features = value.type === 'FeatureCollection' ? value.features : [value];
  const feature = Array.isArray(features) && features.length === 1 && features[0];
  const geometry = isObject(feature) && feature.type === 'Feature' && feature.geometry;
  return geometry ? { ...attribute, value: geometry } : attribute;
}

function datesOf({ createdAt, modifiedAt }: Dates): Metadatum[] {
  const dates = { dateCreated: createdAt, dateModified: modifiedAt };
  return Object.entries(dates).flatMap(([name, time]) =>
    time === undefined ? [] : [{ name, type: 'DateTime', value: isoMilliseconds(time) }],
  );
}
