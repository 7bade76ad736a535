// Prints entities as NGSI v2 does.
import type { AttributeValue, Json } from '../../../db/context-records.js';
import type { ShownEntity } from './shown.js';

export type Representation = 'normalized' | 'keyValues' | 'values' | 'unique';

export function entityJson(entity: ShownEntity, as: Representation = 'normalized'): Json {
  const attributes = attributesJson(entity.attributes, as);
  return Array.isArray(attributes)
    ? attributes
    : { id: entity.id, type: entity.type, ...attributes };
}

export function attributesJson(
  attributes: readonly AttributeValue[],
  as: Representation = 'normalized',
): Json[] | Record<string, Json> {
  if (as === 'normalized' || as === 'keyValues') {
    return Object.fromEntries(
      attributes.map((one) => [one.name, as === 'keyValues' ? one.value : attributeJson(one)]),
    );
  }
  const values = attributes.map(({ value }) => value);
  if (as === 'values') return values;
  return [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];
}

export function attributeJson({ type, value, metadata }: AttributeValue): Json {
  const pairs = metadata.map((one) => [one.name, { type: one.type, value: one.value }] as const);
  return { type, value, metadata: Object.fromEntries(pairs) };
}
