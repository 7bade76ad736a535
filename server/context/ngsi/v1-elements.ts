// Reads and prints the context elements of NGSI v1. Reading throws a `ContextError`.
import type { AttributeValue, Json } from '../../../db/context-records.js';
import { badRequest } from '../errors.js';
import type { ShownEntity } from './shown.js';
import { checkedName, isObject, type JsonObject } from './syntax.js';
import type { GivenEntity } from './v2-reader.js';
import { checkedAttribute, type GivenValue, type ReadOptions } from './values.js';

export const V1_OK = { code: '200', reasonPhrase: 'OK' } as const;

export function readElement(element: unknown, options: ReadOptions = {}): GivenEntity {
  if (!isObject(element)) throw badRequest('A context element must be a JSON object');
  return {
    id: checkedName(element.id ?? '', 'entity id'),
    type: element.type ? checkedName(element.type, 'entity type') : undefined,
    attributes: readV1Attributes(element.attributes, options),
  };
}

/** Takes the list, or the object by name. */
export function readV1Attributes(given: unknown, options: ReadOptions = {}): AttributeValue[] {
  return itemsOf(given, 'attributes').map((attribute) =>
    checkedAttribute(attribute, itemsOf(attribute.metadatas, 'metadatas'), options),
  );
}

function itemsOf(given: unknown = [], key: string): (GivenValue & { metadatas?: Json })[] {
  if (!Array.isArray(given) && !isObject(given)) throw badRequest(`${key} must be a list`);
  return Object.entries(given).map(([name, item]) => {
    if (!isObject(item)) throw badRequest(`Each of ${key} must be a JSON object`);
    const { type, value, metadatas } = item;
    const ownName = Array.isArray(given) ? (item.name ?? '') : name;
    return { name: ownName, type: type === '' ? undefined : type, value, metadatas };
  });
}

/** @param asObject as `attributeFormat=object` asks */
export function elementJson({ id, type, attributes }: ShownEntity, asObject = false): Json {
  const element = { type, isPattern: 'false', id };
  if (attributes.length === 0) return element;
  return { ...element, attributes: v1AttributesJson(attributes, asObject) };
}

export function v1AttributesJson(attributes: readonly AttributeValue[], asObject = false): Json {
  const bodyOf = ({ type, value, metadata }: AttributeValue): Record<string, Json> => ({
    type,
    value,
    ...(metadata.length > 0 && { metadatas: metadata.map((one) => ({ ...one })) }),
  });
  return asObject
    ? Object.fromEntries(attributes.map((one) => [one.name, bodyOf(one)]))
    : attributes.map((one) => ({ name: one.name, ...bodyOf(one) }));
}

/** Of a status. `Number` would throw at an object with a key `toString`. */
export const codeOf = ({ code }: JsonObject): number =>
  typeof code === 'object' ? NaN : Number(code);

/** The elements of a `contextResponses` list whose status is 200. */
export function readContextResponses(body: unknown, options: ReadOptions = {}): GivenEntity[] {
  const responses = isObject(body) ? body.contextResponses : undefined;
  if (!Array.isArray(responses)) throw badRequest('contextResponses must be a list');
  return responses.flatMap((response) => {
    if (!isObject(response)) throw badRequest('Each of contextResponses must be a JSON object');
    const { statusCode, contextElement } = response;
    const hasFailed = isObject(statusCode) && codeOf(statusCode) !== 200;
    return hasFailed ? [] : [readElement(contextElement, options)];
  });
}

export function contextResponsesJson(entities: readonly ShownEntity[], asObject = false): Json[] {
  return entities.map((one) => ({ contextElement: elementJson(one, asObject), statusCode: V1_OK }));
}
