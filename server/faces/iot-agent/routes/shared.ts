// What the routes of groups and devices share.
import type { Request } from '@hapi/hapi';
import { isInScope, type Place } from '../../../context/tenancy.js';
import type { Action } from '../../../enforcer/action.js';
import { headerOf, scopeOf, serviceOf } from '../../common/fiware-request.js';
import { AgentError } from '../errors.js';
import type { Given } from '../records.js';

const HEADERS = ['fiware-service', 'fiware-servicepath'];

/** Declares a route that needs both headers. */
export function withHeaders(actionOf: (request: Request) => Action): (request: Request) => Action {
  return (request) => {
    const missing = HEADERS.filter((name) => !headerOf(request, name));
    if (missing.length === 0) return actionOf(request);
    throw new AgentError(
      'MISSING_HEADERS',
      `The request lacks the header ${missing.join(' and ')}`,
    );
  };
}

/** Says which places a list covers. */
export function listedPlaces(request: Request): (place: Place) => boolean {
  const isAll = headerOf(request, 'fiware-servicepath') === '/*';
  const scope = isAll ? { service: serviceOf(request), servicePaths: ['/#'] } : scopeOf(request);
  return (place) => isInScope(place, scope);
}

export function pageOf<Item>({ query }: Request, all: readonly Item[]): Item[] {
  const { limit, offset = 0 } = query as { limit?: number; offset?: number };
  return all.slice(offset, limit ? offset + limit : undefined);
}

/** A list that was not given reads back as an empty one. */
export function shownKeys(given: Given = {}): Given {
  return { attributes: [], lazy: [], commands: [], static_attributes: [], ...given };
}
