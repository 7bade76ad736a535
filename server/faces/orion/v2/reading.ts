// How a v2 request asks for entities to be shown.
import type { Request, ResponseObject, ResponseToolkit } from '@hapi/hapi';
import type { Broker } from '../../../context/broker.js';
import { badRequest } from '../../../context/errors.js';
import { ngsiName } from '../../../context/ngsi/names.js';
import { type Projection, shown, type ShownEntity } from '../../../context/ngsi/shown.js';
import { entityJson, type Representation } from '../../../context/ngsi/v2-writer.js';
import {
  type EntityQuery,
  type FoundEntity,
  queryEntities,
  queryEntity,
} from '../../../context/operations/query.js';
import { causeOf, scopeOf } from '../../common/fiware-request.js';
import { hasOption, listOf, pagingOf, parameterOf } from './parameters.js';
import { listResponse, PAGING } from './route.js';

export const TYPE = { type: 'Picks among entities of one id' };

export const SHOWING = {
  attrs: 'The attributes to show, in this order; `*` is all but the built-ins',
  metadata: 'The metadata to show, in the same way',
  options: '`keyValues`, `values` or `unique`; `skipForwarding` asks no provider',
};

export const LISTING = {
  ...PAGING,
  orderBy: 'Attributes, `id`, `type` or `geo:distance`, with commas; a leading `!` reverses',
  options: `${SHOWING.options}; ${PAGING.options}`,
};

export const idOf = ({ params }: Request): string => params.id as string;
/** `Battery%20Level` arrives decoded, and means the name that is stored in its encoded form. */
export const nameOf = ({ params }: Request): string => ngsiName(params.name as string);

export function representationOf(request: Request): Representation {
  const [first, second] = (['keyValues', 'unique', 'values'] as const).filter((option) =>
    hasOption(request, option),
  );
  if (second) throw badRequest('Invalid value for URI param /options/');
  return first ?? 'normalized';
}

export function projectionOf(request: Request): Projection {
  const attrs = listOf(request, 'attrs').map(ngsiName);
  // An older way to ask for these.
  const dates = (['dateCreated', 'dateModified'] as const).filter((one) => hasOption(request, one));
  const attributes = attrs.length === 0 && dates.length > 0 ? ['*', ...dates] : attrs.concat(dates);
  return { attributes, metadata: listOf(request, 'metadata') };
}

/** The entity that the URL names, with those of its providers' values that are asked for. */
export function entityAt(
  broker: Broker,
  request: Request,
  attributes: readonly string[] | undefined,
): Promise<FoundEntity> {
  const address = {
    scope: scopeOf(request),
    id: idOf(request),
    type: parameterOf(request, 'type'),
  };
  const skipProviders = hasOption(request, 'skipForwarding');
  return queryEntity(broker, address, { attributes, skipProviders }, causeOf(request));
}

export async function shownEntityAt(broker: Broker, request: Request): Promise<ShownEntity> {
  const projection = projectionOf(request);
  return shown(await entityAt(broker, request, projection.attributes), projection);
}

export type Search = Pick<EntityQuery, 'selectors' | 'expression' | 'where'> & Projection;

/** Answers a search with the page, order and representation that the URL asks for. */
export async function entityList(
  broker: Broker,
  request: Request,
  h: ResponseToolkit,
  search: Search,
): Promise<ResponseObject> {
  const representation = representationOf(request);
  const query = {
    ...search,
    ...pagingOf(request),
    scope: scopeOf(request),
    orderBy: parameterOf(request, 'orderBy'),
    count: hasOption(request, 'count'),
    skipProviders: hasOption(request, 'skipForwarding'),
  };
  const { entities, total } = await queryEntities(broker, query, causeOf(request));
  return listResponse(h, entities, (one) => entityJson(shown(one, search), representation), total);
}
