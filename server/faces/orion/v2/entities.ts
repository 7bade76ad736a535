import type { Request, ServerRoute } from '@hapi/hapi';
import type { Broker } from '../../../context/broker.js';
import { badRequest } from '../../../context/errors.js';
import { checkedName } from '../../../context/ngsi/syntax.js';
import { DEFAULT_TYPE, readEntity } from '../../../context/ngsi/v2-reader.js';
import { entityJson } from '../../../context/ngsi/v2-writer.js';
import type { Selector } from '../../../context/selector.js';
import { hasOption, listOf, parameterOf } from './parameters.js';
import {
  entityList,
  LISTING,
  projectionOf,
  representationOf,
  SHOWING,
  shownEntityAt,
  TYPE,
} from './reading.js';
import { created, noContent, v2Route } from './route.js';
import { ENTITY } from './schemas.js';
import { objectBodyOf, readOptionsOf, write, writeAt, WRITING } from './writing.js';

const MAX_SELECTORS = 10_000;

const SELECTING = {
  id: 'Ids, with commas',
  type: 'Types, with commas',
  idPattern: 'A regular expression, in place of `id`',
  typePattern: 'A regular expression, in place of `type`',
};

const FILTERING = {
  q: 'Statements on attributes, joined by `;`',
  mq: 'Statements on metadata, joined by `;`',
  georel: '`coveredBy`, `intersects`, `disjoint`, `equals`, or `near;maxDistance:1000`',
  geometry: '`point`, `line`, `box` or `polygon`',
  coords: '`lat,lon;lat,lon`',
};

export function entityRoutes(broker: Broker): ServerRoute[] {
  return [
    v2Route({
      method: 'GET',
      path: '/v2/entities',
      description: 'The entities that match, oldest first',
      query: { ...SELECTING, ...FILTERING, ...SHOWING, ...LISTING },
      handler(request, h) {
        const expression = Object.fromEntries(
          Object.keys(FILTERING).map((name) => [name, parameterOf(request, name)]),
        );
        const selectors = selectorsOf(request);
        return entityList(broker, request, h, { selectors, expression, ...projectionOf(request) });
      },
    }),
    v2Route({
      method: 'POST',
      path: '/v2/entities',
      description: 'Makes an entity',
      query: { options: `\`upsert\` updates one that exists; ${WRITING.options}` },
      body: ENTITY.required(),
      async handler(request, h) {
        const entity = readEntity(objectBodyOf(request), readOptionsOf(request));
        const { id, type = DEFAULT_TYPE } = entity;
        const isUpsert = hasOption(request, 'upsert');
        const action = isUpsert ? 'append' : 'create';
        await write(broker, request, { action, entities: [{ ...entity, type }] });
        const response = created(
          request,
          h,
          `/v2/entities/${inUrl(id)}?type=${inUrl(type).replaceAll('+', '%2B')}`,
        );
        return isUpsert ? response.code(204) : response;
      },
    }),
    v2Route({
      method: 'GET',
      path: '/v2/entities/{id}',
      description: 'One entity',
      query: { ...TYPE, ...SHOWING },
      async handler(request) {
        const representation = representationOf(request);
        return entityJson(await shownEntityAt(broker, request), representation);
      },
    }),
    v2Route({
      method: 'DELETE',
      path: '/v2/entities/{id}',
      description: 'Removes an entity',
      query: TYPE,
      async handler(request, h) {
        await writeAt(broker, request, [], { action: 'delete' });
        return noContent(h);
      },
    }),
  ];
}

/** A URN keeps its colons, since clients cut the id out of a `Location` as it stands. */
const inUrl = (name: string): string => name.replace(/[%\\]/g, encodeURIComponent);

function selectorsOf(request: Request): Selector[] {
  const [ids, types] = [listOf(request, 'id'), listOf(request, 'type')];
  const idPattern = parameterOf(request, 'idPattern');
  const typePattern = parameterOf(request, 'typePattern');
  if (ids.length > 0 && idPattern) throw badRequest('Incompatible parameters: id, IdPattern');
  if (types.length > 0 && typePattern) {
    throw badRequest('Incompatible parameters: type, typePattern');
  }
  if (ids.length * types.length > MAX_SELECTORS) {
    throw badRequest(`A query may name ${MAX_SELECTORS} pairs of id and type`);
  }
  const byId: Selector[] = ids.map((id) => ({ id }));
  const byType: Selector[] = types.map((type) => ({ type: checkedName(type, 'entity type') }));
  if (byId.length === 0) byId.push({ idPattern: idPattern ?? '.*' });
  if (byType.length === 0) byType.push(typePattern ? { typePattern } : {});
  return byId.flatMap((one) => byType.map((other) => ({ ...one, ...other })));
}
