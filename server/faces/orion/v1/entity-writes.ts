// The routes that write one entity.
import type { Request, ServerRoute } from '@hapi/hapi';
import { NO_METADATA } from '../../../context/attributes.js';
import type { Broker } from '../../../context/broker.js';
import { badRequest } from '../../../context/errors.js';
import { V1_OK, v1AttributesJson } from '../../../context/ngsi/v1-elements.js';
import { DEFAULT_TYPE } from '../../../context/ngsi/v2-reader.js';
import { storedKey } from '../../../context/operations/draft.js';
import { MisfitError, type Update, updateEntities } from '../../../context/operations/update.js';
import { causeOf, placeOf } from '../../common/fiware-request.js';
import { authorizeDevices } from '../devices.js';
import { idOf } from '../v2/reading.js';
import type { EntityId } from './bodies.js';
import { ELEMENT, withoutValues, writtenElement } from './elements.js';
import { FORMAT, TYPE, typeOf, wantsObjects } from './parameters.js';
import { namesInUrl } from './queries.js';
import { type V1Route, v1Routes } from './route.js';
import { notFound } from './status.js';

const ENTITY = '/contextEntities/{id}';
const ELEMENT_AT_URL = ELEMENT.fork('id', (id) => id.optional());

export function entityWriteRoutes(broker: Broker): ServerRoute[] {
  const write = (request: Request, update: Omit<Update, 'place'>): Promise<void> =>
    updateEntities(
      broker,
      { ...update, place: placeOf(request) },
      causeOf(request),
      authorizeDevices(request),
    );

  const writing = (
    method: V1Route['method'],
    paths: string[],
    description: string,
    how: Pick<Update, 'action' | 'mustExist'>,
  ): V1Route => ({
    method,
    paths,
    description,
    query: { ...FORMAT, ...TYPE },
    body: paths[0]!.startsWith(ENTITY) ? ELEMENT_AT_URL : ELEMENT,
    // Orion's clients look for it in the first place.
    failure: (statusCode) => ({ errorCode: statusCode, contextResponses: [{ statusCode }] }),
    async handler(request) {
      const given = writtenElement(elementOf(request), how.action);
      const type = given.type ?? storedKey(broker, placeOf(request), given)?.type ?? DEFAULT_TYPE;
      const attributes = v1AttributesJson(withoutValues(given.attributes), wantsObjects(request));
      await write(request, { ...how, entities: [given] });
      const response = { ...(given.attributes.length > 0 && { attributes }), statusCode: V1_OK };
      return { id: given.id, type, isPattern: 'false', contextResponses: [response] };
    },
  });

  const removing = (path: string, description: string): V1Route => ({
    method: 'DELETE',
    paths: [path],
    description,
    query: TYPE,
    failure: (status) => status,
    async handler(request) {
      const blank = { type: '', value: null, metadata: NO_METADATA };
      const attributes = namesInUrl(request).map((name) => ({ name, ...blank }));
      const entities = [{ id: idOf(request), type: typeOf(request), attributes }];
      await write(request, { action: 'delete', entities }).catch((error: unknown) => {
        throw error instanceof MisfitError ? notFound() : error;
      });
      return V1_OK;
    },
  });

  const upsert = 'Makes an entity, or adds or updates its attributes';
  return v1Routes(
    writing('POST', ['/contextEntities'], upsert, { action: 'append' }),
    writing('POST', [ENTITY], upsert, { action: 'append' }),
    writing(
      'POST',
      [`${ENTITY}/attributes`],
      'Adds or updates attributes of an entity that exists',
      {
        action: 'append',
        mustExist: true,
      },
    ),
    writing('PUT', [`${ENTITY}/attributes`, ENTITY], 'Updates attributes that exist', {
      action: 'update',
    }),
    removing(ENTITY, 'Removes an entity'),
    removing(`${ENTITY}/attributes/{name}`, 'Removes one attribute'),
  );
}

/** The body, with the id and the type that the URL gives. */
function elementOf(request: Request): object {
  const body = request.payload as Partial<EntityId>;
  function agreed(key: 'id' | 'type', inUrl: string | undefined): string | undefined {
    if (!inUrl || !body[key] || inUrl === body[key]) return inUrl ?? body[key];
    throw badRequest(`entityId::${key} differs in URL and payload`);
  }
  return { ...body, id: agreed('id', idOf(request)), type: agreed('type', typeOf(request)) };
}
