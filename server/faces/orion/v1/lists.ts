import { Readable } from 'node:stream';
import type { Request, ResponseObject, ResponseToolkit } from '@hapi/hapi';
import type { Entity, Json } from '../../../../db/context-records.js';
import { named } from '../../../context/attributes.js';
import { shown, type ShownEntity } from '../../../context/ngsi/shown.js';
import { contextResponsesJson } from '../../../context/ngsi/v1-elements.js';
import { queryEntities } from '../../../context/operations/query.js';
import type { Selector } from '../../../context/selector.js';
import type { ContextServices } from '../../../context/services.js';
import { jsonArrayText } from '../../../http/json-stream.js';
import { causeOf, scopeOf } from '../../common/fiware-request.js';
import { pagingOf, parameterOf } from '../v2/parameters.js';
import { wantsCount, wantsObjects } from './parameters.js';

const ENTITIES_PER_CHUNK = 50;

export interface Search {
  selectors: readonly Selector[];
  /** Empty for all. Otherwise an entity matches only with one of them. */
  attributes: readonly string[];
  skipProviders?: boolean;
}

export interface Found {
  entities: ShownEntity[];
  /** On all pages, where the request asks for it. */
  total: number | undefined;
}

/** The page that the URL asks for. */
export async function search(
  { broker, registrations }: ContextServices,
  request: Request,
  { selectors, attributes, skipProviders }: Search,
): Promise<Found> {
  const isOffered = (entity: Entity): boolean => {
    const { service, servicePath, id, type } = entity;
    const offered = broker.providers.flatMap((provider) => provider.offered?.(entity) ?? []);
    if (attributes.some((name) => named(offered, name))) return true;
    const scope = { service, servicePaths: [servicePath] };
    return registrations.matching(scope, [{ id, type }], attributes).length > 0;
  };
  const isAll = attributes.length === 0 || attributes.includes('*');
  const where = (entity: Entity): boolean =>
    isAll ||
    shown(entity, { attributes }).attributes.length > 0 ||
    (!skipProviders && isOffered(entity));
  const query = {
    ...{ selectors, attributes, skipProviders, where, ...pagingOf(request) },
    scope: scopeOf(request),
    orderBy: parameterOf(request, 'orderBy'),
    count: wantsCount(request),
  };
  const { entities, total } = await queryEntities(broker, query, causeOf(request));
  const all = entities.map((entity) => shown(entity, { attributes }));
  return { entities: isAll ? all : all.filter((one) => one.attributes.length > 0), total };
}

/** A long list is shown as it is sent. */
export function listResponse(
  request: Request,
  h: ResponseToolkit,
  entities: readonly ShownEntity[],
  beside: object,
): ResponseObject {
  const asObject = wantsObjects(request);
  if (entities.length <= ENTITIES_PER_CHUNK) {
    return h.response({ contextResponses: contextResponsesJson(entities, asObject), ...beside });
  }
  function* chunks(): Generator<Json[]> {
    for (let start = 0; start < entities.length; start += ENTITIES_PER_CHUNK) {
      yield contextResponsesJson(entities.slice(start, start + ENTITIES_PER_CHUNK), asObject);
    }
  }
  async function* text(): AsyncGenerator<string> {
    yield '{"contextResponses":';
    yield* jsonArrayText(chunks());
    const rest = JSON.stringify(beside).slice(1);
    yield rest === '}' ? rest : `,${rest}`;
  }
  return h.response(Readable.from(text(), { objectMode: false })).type('application/json');
}
