// The query of a v1 request. Reading it throws a `ContextError`.
import type { Request } from '@hapi/hapi';
import { badRequest } from '../../../context/errors.js';
import { V1_OK } from '../../../context/ngsi/v1-elements.js';
import { pagingOf, parameterOf } from '../v2/parameters.js';
import { PAGING } from '../v2/route.js';
import type { Status } from './status.js';

export const FORMAT = {
  attributeFormat: '`object` gives the attributes by name, and not as a list',
};
export const TYPE = { 'entity::type': 'Picks the entities of one type' };
export const PAGE = {
  limit: PAGING.limit,
  offset: PAGING.offset,
  details: '`on` adds the count of all pages',
};

function choiceOf(request: Request, name: string, choices: string[]): string | undefined {
  const choice = parameterOf(request, name)?.toLowerCase();
  if (!choice || choices.includes(choice)) return choice;
  throw badRequest(`The parameter ${name} is ${choices.join(' or ')}`);
}

/** Orion takes both spellings. */
export const wantsObjects = (request: Request): boolean =>
  ['attributeFormat', 'attributesFormat'].some(
    (name) => choiceOf(request, name, ['object', 'vector']) === 'object',
  );

export const wantsCount = (request: Request): boolean =>
  choiceOf(request, 'details', ['on', 'off']) === 'on';

export const wantsNamesOnly = (request: Request): boolean =>
  choiceOf(request, 'collapse', ['true', 'false']) === 'true';

export const typeOf = (request: Request): string | undefined =>
  parameterOf(request, 'entity::type');

export function pageOf<Item>(request: Request, all: readonly Item[]): Item[] {
  const { limit, offset } = pagingOf(request);
  return all.slice(offset, offset + limit);
}

export const counted = (count: number): Status => ({ ...V1_OK, details: `Count: ${count}` });
