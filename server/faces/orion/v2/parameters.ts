// The query of a v2 request. Reading it throws a `ContextError`.
import type { Request } from '@hapi/hapi';
import { badRequest } from '../../../context/errors.js';
import { hasForbidden } from '../../../context/ngsi/syntax.js';

const DEFAULT_LIMIT = 20;
const MAX_LIMIT = 1000;

/** As in Orion, a route passes over those that mean nothing to it. */
const OPTIONS = [
  ...['count', 'normalized', 'keyValues', 'values', 'unique', 'dateCreated', 'dateModified'],
  ...['append', 'upsert', 'forcedUpdate', 'overrideMetadata', 'noAttrDetail', 'skipForwarding'],
  ...['flowControl', 'skipInitialNotification'],
] as const;

export type Option = (typeof OPTIONS)[number];

/** Their own syntax needs the forbidden characters. */
const EXEMPT = ['q', 'mq', 'idPattern', 'typePattern', 'georel', 'geometry', 'coords'];

function valuesOf({ query }: Request, name: string): string[] {
  return [(query[name] as string | string[] | undefined) ?? []].flat();
}

export function parameterOf(request: Request, name: string): string | undefined {
  const [value, again] = valuesOf(request, name);
  if (again !== undefined) throw badRequest(`URI param /${name}/ is given more than once`);
  return value;
}

/** The items of a list with commas; none where it is absent. */
export function listOf(request: Request, name: string): string[] {
  return valuesOf(request, name).flatMap((value) => value.split(','));
}

export function hasOption(request: Request, option: Option): boolean {
  return listOf(request, 'options').includes(option);
}

export interface Paging {
  limit: number;
  offset: number;
}

export function pagingOf(request: Request): Paging {
  const limit = parameterOf(request, 'limit') ?? `${DEFAULT_LIMIT}`;
  const offset = parameterOf(request, 'offset') ?? '0';
  if (/\D/.test(limit)) {
    throw badRequest(`Bad pagination limit: /${limit}/ [must be a positive integer number]`);
  }
  if (Number(limit) > MAX_LIMIT) {
    throw badRequest(`Bad pagination limit: /${limit}/ [max: ${MAX_LIMIT}]`);
  }
  if (/\D/.test(offset)) {
    throw badRequest(`Bad pagination offset: /${offset}/ [must be a decimal number]`);
  }
  return { limit: Number(limit), offset: Number(offset) };
}

/** What holds for the parameters of every route. */
export function checkParameters(request: Request): void {
  for (const name of Object.keys(request.query)) {
    const values = valuesOf(request, name);
    if (values.includes('')) throw badRequest(`Empty right-hand-side for URI param /${name}/`);
    if (!EXEMPT.includes(name) && [name, ...values].some(hasForbidden)) {
      throw badRequest('invalid character in URI parameter');
    }
  }
  if (listOf(request, 'options').some((option) => !OPTIONS.includes(option as Option))) {
    throw badRequest('Invalid value for URI param /options/');
  }
}
