import type { Request, ServerRoute } from '@hapi/hapi';
import { shown, type ShownEntity } from '../../../context/ngsi/shown.js';
import { elementJson, V1_OK, v1AttributesJson } from '../../../context/ngsi/v1-elements.js';
import { queryEntity } from '../../../context/operations/query.js';
import type { ContextServices } from '../../../context/services.js';
import { causeOf, scopeOf } from '../../common/fiware-request.js';
import { idOf, LISTING, nameOf } from '../v2/reading.js';
import { namesOf, QUERY, type QueryBody, selectorsOf } from './bodies.js';
import { listResponse, type Search, search } from './lists.js';
import { counted, FORMAT, PAGE, TYPE, typeOf, wantsObjects } from './parameters.js';
import { type V1Route, v1Routes } from './route.js';
import { notFound } from './status.js';

export const LIST = { ...FORMAT, ...PAGE, orderBy: LISTING.orderBy };

export const namesInUrl = (request: Request): string[] =>
  request.params.name ? [nameOf(request)] : [];

/** All entities of the type in the URL. */
export const searchOfType = (request: Request): Search => ({
  selectors: selectorsOf([{ id: '.*', type: request.params.type as string }]),
  attributes: namesInUrl(request),
});

export function queryRoutes(context: ContextServices): ServerRoute[] {
  const list =
    (searchOf: (request: Request) => Search): V1Route['handler'] =>
    async (request, h) => {
      const { entities, total } = await search(context, request, searchOf(request));
      if (entities.length === 0) throw notFound();
      const count = total === undefined ? {} : { errorCode: counted(total) };
      return listResponse(request, h, entities, count);
    };

  async function entityAt(request: Request): Promise<ShownEntity> {
    const address = { scope: scopeOf(request), id: idOf(request), type: typeOf(request) };
    const asked = { attributes: namesInUrl(request) };
    return shown(await queryEntity(context.broker, address, asked, causeOf(request)), asked);
  }

  return v1Routes(
    {
      method: 'POST',
      paths: ['/queryContext'],
      description: 'The entities that match the body',
      access: 'read',
      query: LIST,
      body: QUERY,
      handler: list(({ payload }) => {
        const { entities, attributes } = payload as QueryBody;
        return { selectors: selectorsOf(entities), attributes: namesOf(attributes) };
      }),
    },
    {
      method: 'GET',
      paths: ['/contextEntities'],
      description: 'All entities, oldest first',
      query: { ...LIST, ...TYPE },
      handler: list((request) => ({
        selectors: selectorsOf([{ id: '.*', type: typeOf(request) }]),
        attributes: [],
      })),
    },
    {
      method: 'GET',
      paths: ['/contextEntityTypes/{type}'],
      description: 'The entities of a type',
      query: LIST,
      handler: list(searchOfType),
    },
    {
      method: 'GET',
      paths: ['/contextEntityTypes/{type}/attributes/{name}'],
      description: 'One attribute of the entities of a type',
      query: LIST,
      handler: list(searchOfType),
    },
    {
      method: 'GET',
      paths: ['/contextEntities/{id}'],
      description: 'One entity',
      query: { ...FORMAT, ...TYPE },
      failure: (statusCode, request) => ({
        contextElement: elementJson({ id: idOf(request), type: '', attributes: [] }),
        statusCode,
      }),
      async handler(request) {
        const contextElement = elementJson(await entityAt(request), wantsObjects(request));
        return { contextElement, statusCode: V1_OK };
      },
    },
    {
      method: 'GET',
      paths: ['/contextEntities/{id}/attributes/{name}'],
      description: 'One attribute',
      query: { ...FORMAT, ...TYPE },
      failure: (statusCode) => ({ statusCode }),
      async handler(request) {
        const { attributes } = await entityAt(request);
        if (attributes.length === 0) throw notFound();
        return {
          attributes: v1AttributesJson(attributes, wantsObjects(request)),
          statusCode: V1_OK,
        };
      },
    },
  );
}
