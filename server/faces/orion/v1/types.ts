import type { Request, ServerRoute } from '@hapi/hapi';
import type { Broker } from '../../../context/broker.js';
import { V1_OK } from '../../../context/ngsi/v1-elements.js';
import { entityTypes } from '../../../context/operations/types.js';
import { scopeOf } from '../../common/fiware-request.js';
import { counted, PAGE, pageOf, wantsCount, wantsNamesOnly } from './parameters.js';
import { v1Routes } from './route.js';
import { notFound, type Status } from './status.js';

const okWith = (request: Request, count: number): Status =>
  wantsCount(request) ? counted(count) : V1_OK;

export function typeRoutes(broker: Broker): ServerRoute[] {
  return v1Routes(
    {
      method: 'GET',
      paths: ['/contextTypes'],
      description: 'The types of the entities, with the names of their attributes',
      query: { ...PAGE, collapse: '`true` leaves the attributes out' },
      failure: (statusCode) => ({ statusCode }),
      async handler(request) {
        const all = await entityTypes(broker, scopeOf(request));
        const types = pageOf(request, all).map(({ type: name, attributes }) =>
          wantsNamesOnly(request) ? { name } : { name, attributes: [...attributes.keys()] },
        );
        if (types.length === 0) throw notFound();
        return { types, statusCode: okWith(request, all.length) };
      },
    },
    {
      method: 'GET',
      paths: ['/contextTypes/{type}'],
      description: 'The names of the attributes of a type',
      query: { ...PAGE, limit: 'The size of the page; with no `limit` or `offset`, all are given' },
      failure: (statusCode, { params }) => ({ name: params.type as string, statusCode }),
      async handler(request) {
        const [found] = await entityTypes(broker, scopeOf(request), request.params.type as string);
        if (!found) throw notFound();
        const all = [...found.attributes.keys()];
        const isPaged = 'limit' in request.query || 'offset' in request.query;
        const attributes = isPaged ? pageOf(request, all) : all;
        return { name: found.type, attributes, statusCode: okWith(request, all.length) };
      },
    },
  );
}
