import type { Request, ServerRoute } from '@hapi/hapi';
import type { Broker } from '../../../context/broker.js';
import { ContextError } from '../../../context/errors.js';
import { type EntityType, entityTypes } from '../../../context/operations/types.js';
import { scopeOf } from '../../common/fiware-request.js';
import { hasOption } from './parameters.js';
import { pageResponse, PAGING, v2Route } from './route.js';

const NO_DETAIL = '`noAttrDetail` leaves the lists of types empty';

export function typeRoutes(broker: Broker): ServerRoute[] {
  return [
    v2Route({
      method: 'GET',
      path: '/v2/types',
      description: 'The types of the entities, with their attributes',
      query: { ...PAGING, options: `\`values\` gives names; ${NO_DETAIL}; ${PAGING.options}` },
      async handler(request, h) {
        const types = await entityTypes(broker, scopeOf(request));
        return pageResponse(request, h, types, (one) =>
          hasOption(request, 'values') ? one.type : { type: one.type, ...typeJson(request, one) },
        );
      },
    }),
    v2Route({
      method: 'GET',
      path: '/v2/types/{type}',
      description: 'The attributes and the count of the entities of one type',
      query: { options: NO_DETAIL },
      async handler(request) {
        const [type] = await entityTypes(broker, scopeOf(request), request.params.type as string);
        if (!type) throw new ContextError('NotFound', 'Entity type not found');
        return typeJson(request, type);
      },
    }),
  ];
}

function typeJson(request: Request, { attributes, count }: EntityType): object {
  const hasDetail = !hasOption(request, 'noAttrDetail');
  const pairs = [...attributes].map(
    ([name, types]) => [name, { types: hasDetail ? [...types].sort() : [] }] as const,
  );
  return { attrs: Object.fromEntries(pairs), count };
}
