// The elements of a write. Reading one throws a `ContextError`.
import Joi from 'joi';
import type { AttributeValue } from '../../../../db/context-records.js';
import { badRequest } from '../../../context/errors.js';
import { readElement } from '../../../context/ngsi/v1-elements.js';
import type { GivenEntity } from '../../../context/ngsi/v2-reader.js';
import type { UpdateAction } from '../../../context/operations/update.js';
import { checked, ENTITY_ID, type EntityId, isPattern, NO_DOMAIN } from './bodies.js';

const listOrByName = (item: Joi.ObjectSchema): Joi.Schema =>
  Joi.alternatives(Joi.array().items(item), Joi.object().pattern(/^/, item));

const METADATUM = Joi.object({
  name: Joi.string(),
  type: Joi.string().allow(''),
  value: Joi.any(),
});
const ATTRIBUTE = METADATUM.keys({ metadatas: listOrByName(METADATUM), isDomain: NO_DOMAIN });

export const ELEMENT = ENTITY_ID.keys({ attributes: listOrByName(ATTRIBUTE) }).required();

export function writtenElement(element: unknown, action: UpdateAction): GivenEntity {
  if (isPattern(checked<EntityId>(ELEMENT, element, 'A context element'))) {
    throw badRequest('A write takes the id of one entity, and no pattern');
  }
  // What a deletion gives as a value does not matter.
  const given = readElement(element, { isTrusted: action === 'delete' });
  refuseRepeats(given.attributes, 'attribute');
  for (const { metadata } of given.attributes) refuseRepeats(metadata, 'metadata');
  return given;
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
