// The parts that v1 bodies share. Reading them throws a `ContextError`.
import Joi from 'joi';
import { badRequest } from '../../../context/errors.js';
import { checkedName } from '../../../context/ngsi/syntax.js';
import type { Selector } from '../../../context/selector.js';

const MAX_LIST_LENGTH = 1000;
const PREFERENCES: Joi.ValidationOptions = { convert: false, errors: { wrap: { label: false } } };

/** Gives the value itself: Joi's copy would lose a key named `__proto__`. */
export function checked<Value>(schema: Joi.Schema<Value>, value: unknown, label: string): Value {
  const { error } = schema.validate(value, PREFERENCES);
  if (!error) return value as Value;
  const isOfWhole = Joi.isError(error) && error.details[0]!.path.length === 0;
  throw badRequest(isOfWhole ? error.message.replace(/^value/, label) : error.message);
}

/** NGSI v1 spells its booleans as strings. */
const FLAG = Joi.string().valid('true', 'false').insensitive().allow(true, false);

export const isSet = (flag: unknown): boolean =>
  flag === true || (typeof flag === 'string' && /^true$/i.test(flag));

export const NO_DOMAINS = 'Attribute domains are not supported, so isDomain must be false';

export const NOT_A_DOMAIN = Joi.string()
  .valid('false')
  .insensitive()
  .allow(false)
  .messages({ 'any.only': NO_DOMAINS });

export const NO_RESTRICTION = Joi.object({ scopes: Joi.array().max(0) })
  .error(new Error('restriction scopes are not supported'))
  .description('Only an empty one is taken');

export interface EntityId {
  id: string;
  type?: string;
  isPattern?: string | boolean;
}

export const ENTITY_ID = Joi.object({
  id: Joi.string().required(),
  type: Joi.string().allow(''),
  isPattern: FLAG,
});

export const listOf = (item: Joi.Schema): Joi.ArraySchema =>
  Joi.array().max(MAX_LIST_LENGTH).items(item);

// A client may send an element with its empty list of attributes.
export const ENTITY_IDS = listOf(ENTITY_ID.keys({ attributes: Joi.array().max(0) })).min(1);

export const NAMES = listOf(Joi.string()).description('Empty for all');

export const isPattern = ({ id, isPattern: flag }: Partial<EntityId>): boolean =>
  isSet(flag) || id === '.*';

export function selectorsOf(entities: readonly EntityId[]): Selector[] {
  return entities.map((one) => ({
    ...(isPattern(one) ? { idPattern: one.id } : { id: checkedName(one.id, 'entity id') }),
    ...(one.type && { type: checkedName(one.type, 'entity type') }),
  }));
}

export const namesOf = (names: readonly string[] = []): string[] => [
  ...new Set(names.map((name) => checkedName(name, 'attribute name'))),
];

export interface QueryBody {
  entities: EntityId[];
  attributes?: string[];
}

export const QUERY = Joi.object({
  entities: ENTITY_IDS.required(),
  attributes: NAMES,
  restriction: NO_RESTRICTION,
}).required();
