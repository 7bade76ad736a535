// What the bodies of subscriptions and registrations share. Reading throws a `ContextError`.
import type { Request } from '@hapi/hapi';
import Joi from 'joi';
import type { Json } from '../../../../db/context-records.js';
import { parseDateTime } from '../../../context/dates.js';
import { badRequest } from '../../../context/errors.js';
import {
  fitsName,
  hasForbidden,
  isObject,
  type JsonObject,
  MAX_NAME_LENGTH,
} from '../../../context/ngsi/syntax.js';
import type { Selector } from '../../../context/selector.js';
import { isoMilliseconds } from '../../../support/dates.js';
import { scopeOf } from '../../common/fiware-request.js';
import { refuseOtherFields } from './search-body.js';

const MAX_DESCRIPTION_LENGTH = 1024;
const ITEM = '/entities/ vector item';

export const NAMES = Joi.array().items(Joi.string());
export const SELECTORS = Joi.array().items(
  Joi.object({
    id: Joi.string(),
    idPattern: Joi.string(),
    type: Joi.string(),
    typePattern: Joi.string(),
  }),
);

/** @param fault Orion's words for any other JSON type */
export function objectIn(value: unknown, fault: string): JsonObject {
  if (isObject(value)) return value;
  throw badRequest(fault);
}

export function textIn(value: Json | undefined, fault: string): string | undefined {
  if (value === undefined || typeof value === 'string') return value;
  throw badRequest(fault);
}

export function flagIn(value: Json | undefined, fault: string): boolean | undefined {
  if (value === undefined || typeof value === 'boolean') return value;
  throw badRequest(fault);
}

export function readBodyObject(body: unknown): JsonObject {
  const object = objectIn(body, 'not a JSON object');
  if (Object.keys(object).length === 0) throw badRequest('empty payload');
  return object;
}

export function readDescription(value: Json | undefined, fault: string): string | undefined {
  const text = textIn(value, fault);
  if (!text) return undefined;
  if (text.length > MAX_DESCRIPTION_LENGTH) throw badRequest('max description length exceeded');
  if (hasForbidden(text)) throw badRequest('forbidden characters in description');
  return text;
}

/** An empty text is never. */
export function readExpires(value: Json | undefined): number | undefined {
  const text = textIn(value, 'expires is not a string');
  const time = text ? parseDateTime(text) : undefined;
  if (text && time === undefined) throw badRequest('expires has an invalid format');
  return time;
}

export const timeJson = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : isoMilliseconds(time);

/** Names of attributes or of metadata. */
export function readNames(list: Json = [], field: string): string[] {
  if (!Array.isArray(list)) throw badRequest(`the field /${field}/ must be a JSON array`);
  const names = new Set<string>();
  for (const name of list) {
    if (typeof name !== 'string') {
      throw badRequest(`only JSON Strings allowed in string vector /${field}/`);
    }
    if (name === '') throw badRequest(`empty string found in string vector /${field}/`);
    const what = field === 'metadata' ? 'metadata name' : 'attribute name';
    if (!fitsName(name)) throw badRequest(`forbidden characters in ${what}`);
    if (name.length > MAX_NAME_LENGTH) throw badRequest(`max ${what} length exceeded`);
    if (names.has(name)) throw badRequest(`duplicated item /${name}/ in array`);
    names.add(name);
  }
  return [...names];
}

export function readSelectors(list: Json): Selector[] {
  if (!Array.isArray(list)) throw badRequest('/entities/ is not an array');
  return list.map(readSelector);
}

function readSelector(item: Json): Selector {
  const given = objectIn(item, `${ITEM} is not an object`);
  const { id, idPattern, type, typePattern, ...others } = given;
  if (id === undefined && idPattern === undefined) {
    throw badRequest(`${ITEM} does not have /id/ nor /idPattern/`);
  }
  if (id !== undefined && idPattern !== undefined) {
    throw badRequest(`${ITEM} has both /id/ and /idPattern/`);
  }
  if (type !== undefined && typePattern !== undefined) {
    throw badRequest('/entities/ element has both /type/ and /typePattern/');
  }
  if (id === '') throw badRequest('/entities/ element id is empty');
  if (type === '') throw badRequest('entity type length: 0, min length supported: 1');
  refuseOtherFields(others);
  return {
    id: checkedPart(textIn(id, `${ITEM} /id/ is not a string`), 'id'),
    idPattern: readPattern(idPattern, 'idPattern'),
    type: checkedPart(textIn(type, `${ITEM} type is not a string`), 'type'),
    typePattern: readPattern(typePattern, 'typePattern'),
  };
}

function checkedPart(text: string | undefined, field: string): string | undefined {
  if (text === undefined) return undefined;
  if (!fitsName(text)) throw badRequest(`forbidden characters in ${ITEM} /${field}/`);
  if (text.length <= MAX_NAME_LENGTH) return text;
  throw badRequest(`max ${field} length exceeded in ${ITEM} /${field}/`);
}

function readPattern(value: Json | undefined, field: string): string | undefined {
  if (value === '') throw badRequest(`${ITEM} /${field}/ is empty`);
  return textIn(value, `${ITEM} /${field}/ is not a string`);
}

/** A list shows those with exactly the request's service path; with none, or `/#`, all. */
export function ofOwnPath<Item extends { servicePath: string }>(
  request: Request,
  items: Item[],
): Item[] {
  const { servicePaths } = scopeOf(request);
  if (servicePaths.includes('/#')) return items;
  return items.filter(({ servicePath }) => servicePaths.includes(servicePath));
}
