import type { Request, ServerRoute } from '@hapi/hapi';
import type { AttributeValue } from '../../../../db/context-records.js';
import { NO_METADATA } from '../../../context/attributes.js';
import type { Broker } from '../../../context/broker.js';
import { badRequest, ContextError } from '../../../context/errors.js';
import { shown } from '../../../context/ngsi/shown.js';
import { readAttribute, readAttributes } from '../../../context/ngsi/v2-reader.js';
import { attributeJson, attributesJson } from '../../../context/ngsi/v2-writer.js';
import { MisfitError, type Update } from '../../../context/operations/update.js';
import { hasOption, listOf } from './parameters.js';
import { entityAt, nameOf, representationOf, SHOWING, shownEntityAt, TYPE } from './reading.js';
import { noContent, type V2Route, v2Route } from './route.js';
import { ATTRIBUTE, ATTRIBUTES } from './schemas.js';
import { objectBodyOf, readOptionsOf, writeAt, WRITING } from './writing.js';

const ALL = '/v2/entities/{id}/attrs';
export const ONE = `${ALL}/{name}`;

const attributeNotFound = (): ContextError =>
  new ContextError('NotFound', 'The entity does not have such an attribute');

export function attributeRoutes(broker: Broker): ServerRoute[] {
  const writeAll = (
    method: V2Route['method'],
    description: string,
    actionOf: (request: Request) => Update['action'],
  ): ServerRoute =>
    v2Route({
      method,
      path: ALL,
      description,
      query: { ...TYPE, ...WRITING },
      body: ATTRIBUTES,
      async handler(request, h) {
        await writeAt(broker, request, attributesOf(request), { action: actionOf(request) });
        return noContent(h);
      },
    });

  return [
    v2Route({
      method: 'GET',
      path: ALL,
      description: 'The attributes of an entity',
      query: { ...TYPE, ...SHOWING },
      async handler(request) {
        const representation = representationOf(request);
        return attributesJson((await shownEntityAt(broker, request)).attributes, representation);
      },
    }),
    writeAll('POST', 'Adds or updates attributes; with options=append it only adds', (request) =>
      hasOption(request, 'append') ? 'appendStrict' : 'append',
    ),
    writeAll('PATCH', 'Updates attributes that exist', () => 'update'),
    writeAll('PUT', 'Replaces all attributes', () => 'replace'),
    v2Route({
      method: 'GET',
      path: ONE,
      description: 'One attribute',
      query: { ...TYPE, metadata: SHOWING.metadata },
      handler: async (request) => attributeJson(await attributeAt(broker, request)),
    }),
    v2Route({
      method: 'PUT',
      path: ONE,
      description: 'Updates one attribute',
      query: { ...TYPE, options: '`overrideMetadata`; `forcedUpdate` counts as a change' },
      body: ATTRIBUTE,
      async handler(request, h) {
        const attribute = readAttribute(nameOf(request), request.payload);
        await writeOne(broker, request, attribute, { action: 'update' });
        return noContent(h);
      },
    }),
    v2Route({
      method: 'DELETE',
      path: ONE,
      description: 'Removes one attribute',
      query: TYPE,
      async handler(request, h) {
        const attribute = { name: nameOf(request), type: '', value: null, metadata: NO_METADATA };
        await writeOne(broker, request, attribute, { action: 'delete' });
        return noContent(h);
      },
    }),
  ];
}

/** The attribute that the URL names. */
export async function attributeAt(broker: Broker, request: Request): Promise<AttributeValue> {
  const name = nameOf(request);
  const entity = await entityAt(broker, request, [name]);
  const projection = { attributes: [name], metadata: listOf(request, 'metadata') };
  const [attribute] = shown(entity, projection).attributes;
  if (attribute?.name !== name) throw attributeNotFound();
  return attribute;
}

export async function writeOne(
  broker: Broker,
  request: Request,
  attribute: AttributeValue,
  how: Pick<Update, 'action' | 'overrideMetadata'>,
): Promise<void> {
  try {
    await writeAt(broker, request, [attribute], how);
  } catch (error) {
    throw error instanceof MisfitError ? attributeNotFound() : error;
  }
}

function attributesOf(request: Request): AttributeValue[] {
  const body = objectBodyOf(request);
  for (const key of ['id', 'type']) {
    if (key in body) throw badRequest(`entity ${key} specified in payload`);
  }
  return readAttributes(body, readOptionsOf(request));
}
