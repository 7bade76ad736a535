import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { Json } from '../../../../db/context-records.js';
import type { Broker } from '../../../context/broker.js';
import { badRequest, ContextError } from '../../../context/errors.js';
import { readNotification } from '../../../context/ngsi/notification.js';
import { isObject } from '../../../context/ngsi/syntax.js';
import { readEntity } from '../../../context/ngsi/v2-reader.js';
import { BATCH_ACTIONS, parseAction, type Update } from '../../../context/operations/update.js';
import { headerOf } from '../../common/fiware-request.js';
import { hasOption } from './parameters.js';
import { entityList, LISTING } from './reading.js';
import { noContent, v2Route } from './route.js';
import { ENTITY } from './schemas.js';
import { readSearch, refuseOtherFields, SEARCH } from './search-body.js';
import { objectBodyOf, readOptionsOf, write, WRITING } from './writing.js';

const ENTITIES = Joi.array().items(ENTITY).required();

export function batchRoutes(broker: Broker): ServerRoute[] {
  return [
    v2Route({
      method: 'POST',
      path: '/v2/op/update',
      description: 'Writes several entities, all or none',
      query: WRITING,
      body: Joi.object({
        actionType: Joi.valid(...BATCH_ACTIONS).required(),
        entities: ENTITIES,
      }).required(),
      async handler(request, h) {
        await write(broker, request, readBatch(request));
        return noContent(h);
      },
    }),
    v2Route({
      method: 'POST',
      path: '/v2/op/query',
      description: 'The entities that match the body',
      access: 'read',
      query: LISTING,
      body: SEARCH,
      handler: (request, h) => entityList(broker, request, h, readSearch(request.payload)),
    }),
    v2Route({
      method: 'POST',
      path: '/v2/op/notify',
      description: "Appends the entities of another broker's notification",
      body: Joi.object({ subscriptionId: Joi.string().required(), data: ENTITIES }).required(),
      app: { takesNotifications: true },
      async handler(request, h) {
        checkNotification(request);
        const entities = readNotification(request.payload, {});
        await write(broker, request, { action: 'append', entities });
        return h.response().code(200);
      },
    }),
  ];
}

function required<Value>(value: Value | undefined, field: string): Value {
  if (value !== undefined) return value;
  throw badRequest(`Invalid JSON payload, mandatory field /${field}/ not found`);
}

function readBatch(request: Request): Pick<Update, 'action' | 'entities'> {
  const { entities, actionType, ...others } = objectBodyOf(request);
  const [list, word] = [required(entities, 'entities'), required(actionType, 'actionType')];
  refuseOtherFields(others);
  const action = typeof word === 'string' && parseAction(word);
  if (!action) {
    throw badRequest(`invalid update action type: right ones are: ${BATCH_ACTIONS.join(', ')}`);
  }
  if (!Array.isArray(list)) throw badRequest('not a JSON array');
  if (list.length === 0) throw badRequest('empty entities vector');
  if (list.some((one) => isObject(one) && ('idPattern' in one || 'typePattern' in one))) {
    throw new ContextError('NotImplemented', 'An update takes no idPattern and no typePattern');
  }
  const options = readOptionsOf(request);
  const read = (one: Json) =>
    action === 'delete' ? readEntity(namesOnly(one)) : readEntity(one, options);
  return { action, entities: list.map(read) };
}

/** What a deletion gives as an attribute's value does not matter. */
function namesOnly(entity: Json): unknown {
  if (!isObject(entity)) return entity;
  const attributes = Object.keys(entity).map((name) => [name, {}] as const);
  return { ...Object.fromEntries(attributes), id: entity.id, type: entity.type };
}

function checkNotification(request: Request): void {
  const format = hasOption(request, 'keyValues')
    ? 'keyValues'
    : (headerOf(request, 'ngsiv2-attrsformat') ?? 'normalized');
  if (format !== 'normalized') {
    throw badRequest(`attribute render format /${format}/ not supported for notifications`);
  }
  const { subscriptionId, data, ...others } = objectBodyOf(request);
  if (subscriptionId === undefined) {
    throw badRequest('invalid JSON payload, mandatory field /subscriptionId/ not found');
  }
  if (typeof subscriptionId !== 'string')
    throw badRequest('/subscriptionId/ must be a JSON string');
  if (!Array.isArray(required(data, 'data'))) {
    throw badRequest('notification field /data/ must be a JSON array');
  }
  refuseOtherFields(others);
}
