// Reads the body of POST /v2/op/query. Throws a `ContextError`.
import Joi from 'joi';
import type { Entity, Json } from '../../../../db/context-records.js';
import { named } from '../../../context/attributes.js';
import { badRequest } from '../../../context/errors.js';
import { readExpression } from '../../../context/filters/expression.js';
import { checkedName, isObject, type JsonObject } from '../../../context/ngsi/syntax.js';
import type { Selector } from '../../../context/selector.js';
import { MAX_ATTRIBUTES } from '../../../context/transaction.js';
import type { Search } from './reading.js';

const texts = (...keys: string[]): Joi.Schema =>
  Joi.object(Object.fromEntries(keys.map((key) => [key, Joi.string()])));

export const SEARCH = Joi.object({
  entities: Joi.array().items(texts('id', 'idPattern', 'type', 'typePattern')),
  attrs: Joi.array().items(Joi.string()),
  metadata: Joi.array().items(Joi.string()),
  expression: texts('q', 'mq', 'georel', 'geometry', 'coords'),
}).required();

export function refuseOtherFields(others: JsonObject): void {
  const [field] = Object.keys(others);
  if (field !== undefined) throw badRequest(`Unrecognized field in JSON payload: /${field}/`);
}

export function readSearch(body: unknown): Search {
  if (!isObject(body)) throw badRequest('not a JSON object');
  const { entities = [], attrs, attributes, metadata, expression, ...others } = body;
  refuseOtherFields(others);
  if (!Array.isArray(entities)) throw badRequest('not a JSON array');
  // The older `attributes` also leaves out the entities that have none of them.
  const needed = readNames(attributes, 'attributes');
  const hasOne = (entity: Entity): boolean => needed.some((name) => named(entity.attributes, name));
  return {
    selectors: entities.map(readSelector),
    expression: expression === undefined ? undefined : readExpression(expression),
    where: needed.length > 0 ? hasOne : undefined,
    attributes: readNames(attrs, 'attrs').concat(needed),
    metadata: readNames(metadata, 'metadata'),
  };
}

function readNames(list: Json = [], field: string): string[] {
  if (!Array.isArray(list)) throw badRequest(`the field /${field}/ must be a JSON array`);
  if (list.length > MAX_ATTRIBUTES) throw badRequest(`/${field}/ may have ${MAX_ATTRIBUTES} names`);
  return list.map((name) => {
    if (typeof name === 'string') return name;
    throw badRequest(`only JSON Strings allowed in ${field} list`);
  });
}

function readSelector(item: Json): Selector {
  if (!isObject(item)) throw badRequest('not a JSON object');
  const { id, idPattern, type, typePattern, ...others } = item;
  refuseOtherFields(others);
  if (id === undefined && idPattern === undefined) {
    throw badRequest('nor /id/ nor /idPattern/ present');
  }
  if (id !== undefined && idPattern !== undefined) {
    throw badRequest('Incompatible parameters: id, IdPattern');
  }
  if (type !== undefined && typePattern !== undefined) {
    throw badRequest('Incompatible parameters: type, typePattern');
  }
  return {
    id: id === undefined ? undefined : checkedName(id, 'entity id'),
    type: type === undefined ? undefined : checkedName(type, 'entity type'),
    idPattern: readPattern(idPattern, 'idPattern'),
    typePattern: readPattern(typePattern, 'typePattern'),
  };
}

function readPattern(pattern: Json | undefined, field: string): string | undefined {
  if (pattern === undefined || typeof pattern === 'string') return pattern;
  throw badRequest(`Invalid JSON type for entity ${field}`);
}
