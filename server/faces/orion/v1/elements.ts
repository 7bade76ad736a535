// The elements of a write. Reading one throws a `ContextError`.
import Joi from 'joi';
import type { AttributeValue } from '../../../../db/context-records.js';
import { badRequest } from '../../../context/errors.js';
import type { JsonObject } from '../../../context/ngsi/syntax.js';
import { readElement } from '../../../context/ngsi/v1-elements.js';
import type { GivenEntity } from '../../../context/ngsi/v2-reader.js';
import type { UpdateAction } from '../../../context/operations/update.js';
import { checked, ENTITY_ID, type EntityId, isPattern, isSet, NO_DOMAINS } from './bodies.js';

const METADATA_KEYS = ['name', 'type', 'value'];
const ATTRIBUTE_KEYS = [...METADATA_KEYS, 'metadatas', 'isDomain'];

// Joi would take seconds over the attributes that a body can hold.
export const ELEMENT = ENTITY_ID.keys({
  attributes: Joi.any().description(
    'A list of {name, type, value, metadatas}, or an object by name',
  ),
}).required();

type Items = Record<string, JsonObject> | undefined;

export function writtenElement(element: unknown, action: UpdateAction): GivenEntity {
  if (isPattern(checked<EntityId>(ELEMENT, element, 'A context element'))) {
    throw badRequest('A write takes the id of one entity, and no pattern');
  }
  // What a deletion gives as a value does not matter.
  const given = readElement(element, { isTrusted: action === 'delete' });
  for (const attribute of Object.values((element as { attributes: Items }).attributes ?? {})) {
    refuseOtherKeys(attribute, ATTRIBUTE_KEYS);
    if (isSet(attribute.isDomain)) throw badRequest(NO_DOMAINS);
    const metadata = Object.values((attribute.metadatas as Items) ?? {});
    for (const one of metadata) refuseOtherKeys(one, METADATA_KEYS);
  }
  refuseRepeats(given.attributes, 'attribute');
  for (const { metadata } of given.attributes) refuseRepeats(metadata, 'metadata');
  return given;
}

function refuseOtherKeys(item: JsonObject, known: readonly string[]): void {
  const other = Object.keys(item).find((key) => !known.includes(key));
  if (other !== undefined) throw badRequest(`${other} is not allowed beside ${known.join(', ')}`);
}

function refuseRepeats(items: readonly { name: string }[], what: string): void {
  const names = new Set<string>();
  for (const { name } of items) {
    if (names.has(name)) throw badRequest(`duplicated ${what} /${name}/`);
    names.add(name);
  }
}

/** As the answer to a write repeats them. */
export const withoutValues = (attributes: readonly AttributeValue[]): AttributeValue[] =>
  attributes.map((one) => ({ ...one, value: '' }));
