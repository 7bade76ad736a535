// Reads the entities of NGSI v2. Throws a `ContextError`.
import type { AttributeValue, Json } from '../../../db/context-records.js';
import { badRequest } from '../errors.js';
import { checkedName, isObject, type JsonObject } from './syntax.js';
import { checkedAttribute, type GivenValue, type ReadOptions } from './values.js';

export const DEFAULT_TYPE = 'Thing';

/** An entity as a request or a notification gives it. */
export interface GivenEntity {
  id: string;
  type: string | undefined;
  attributes: AttributeValue[];
}

export interface V2Options extends ReadOptions {
  keyValues?: boolean;
}

export function readEntity(body: unknown, options: V2Options = {}): GivenEntity {
  if (!isObject(body)) throw badRequest('An entity must be a JSON object');
  const { id, type, ...attributes } = body;
  if (id === undefined) throw badRequest('entity id length: 0, min length supported: 1');
  return {
    id: checkedName(id, 'entity id'),
    type: type === undefined ? undefined : checkedName(type, 'entity type'),
    attributes: readAttributes(attributes, options),
  };
}

export function readAttributes(body: JsonObject, options: V2Options = {}): AttributeValue[] {
  return Object.entries(body).map(([name, given]) =>
    options.keyValues
      ? checkedAttribute({ name, type: undefined, value: given }, [], options)
      : readAttribute(name, given, options),
  );
}

export function readAttribute(
  name: string,
  given: unknown,
  options: ReadOptions = {},
): AttributeValue {
  if (!isObject(given)) {
    throw badRequest('attribute must be a JSON object, unless keyValues option is used');
  }
  const { type, value, metadata = {}, ...others } = given;
  const [other] = Object.keys(others);
  if (other !== undefined)
    throw badRequest(`unrecognized property for context attribute: ${other}`);
  return checkedAttribute({ name, type, value }, readMetadata(metadata), options);
}

function readMetadata(metadata: Json): GivenValue[] {
  if (!isObject(metadata)) throw badRequest('metadata must be a JSON object');
  return Object.entries(metadata).map(([name, given]) => {
    if (!isObject(given)) throw badRequest('metadata must be a JSON object');
    const { type, value, ...others } = given;
    const [other] = Object.keys(others);
    if (other !== undefined)
      throw badRequest(`invalid JSON field for attribute metadata: ${other}`);
    return { name, type, value };
  });
}
