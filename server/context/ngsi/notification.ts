import { badRequest } from '../errors.js';
import { isObject } from './syntax.js';
import { readContextResponses } from './v1-elements.js';
import { type GivenEntity, readEntity } from './v2-reader.js';
import type { ReadOptions } from './values.js';

/** The entities of a normalized v2 notification, or of a v1 one. Throws a `ContextError`. */
export function readNotification(
  body: unknown,
  options: ReadOptions = { isTrusted: true },
): GivenEntity[] {
  if (isObject(body) && Array.isArray(body.data)) {
    return body.data.map((entity) => readEntity(entity, options));
  }
  if (isObject(body) && 'contextResponses' in body) return readContextResponses(body, options);
  throw badRequest('A notification must have "data" (NGSI v2) or "contextResponses" (NGSI v1)');
}
