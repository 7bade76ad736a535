import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { Fleet } from '../../fleet/fleet.js';
import { plainDecimal } from '../../lwm2m/codecs/numbers.js';
import type { ClientModel } from '../../lwm2m/objects/definition.js';
import { MAX_ID } from '../../lwm2m/path.js';
import { InputError } from '../../support/errors.js';
import { idSchema } from '../schemas.js';
import { ANY_DEPTH, deviceRoutes } from './device-route.js';
import { formatSchema, type RequestQuery, requestQuery, submit, VALUE_KEYS } from './submit.js';
import {
  type GivenResource,
  type GivenValue,
  instanceReadings,
  readingsOf,
  resourcesSchema,
  VALUE_FIELDS,
} from './written-values.js';

const template = '/{ep}/{path}';

export function operationRoutes(fleet: Fleet): ServerRoute[] {
  const routes = [read, write, writeInstance, execute, create, remove, discover, writeAttributes];
  return routes.flatMap((route) => route(fleet));
}

/** An unknown client is to be a 404, also where its values cannot be judged. */
export function registeredModel({ clients }: Fleet, endpoint: string): ClientModel {
  return clients.modelOf(clients.registered(endpoint).endpoint);
}

const read = (fleet: Fleet): ServerRoute[] =>
  deviceRoutes<RequestQuery>({
    method: 'GET',
    template,
    depths: ANY_DEPTH,
    description: 'Reads from the device',
    query: requestQuery(VALUE_KEYS),
    handle: (call) =>
      submit(fleet, call, { kind: 'read', path: call.path, format: call.query.format }),
  });

const write = (fleet: Fleet): ServerRoute[] =>
  deviceRoutes<RequestQuery, GivenValue & { id?: number }>({
    method: 'PUT',
    template,
    depths: [3, 4],
    description: 'Writes a resource, or one of its instances',
    query: requestQuery(VALUE_KEYS),
    body: Joi.object({ id: idSchema.description('The resource id'), ...VALUE_FIELDS }).required(),
    handle(call) {
      const { endpoint, path, body, query } = call;
      const model = registeredModel(fleet, endpoint);
      if (body.id !== undefined && !path.slice(2).includes(body.id)) {
        throw new InputError(`"id" is ${body.id}, but the path names the resource ${path[2]}`);
      }
      const readings = readingsOf(model, [{ ...body, path }]);
      return submit(fleet, call, { kind: 'write', path, readings, format: query.format });
    },
  });

const instanceSchema = Joi.alternatives().conditional(
  Joi.object({ value: Joi.exist() }).unknown(),
  {
    then: Joi.object({ id: idSchema.required().description('The resource id'), ...VALUE_FIELDS }),
    otherwise: Joi.object({
      id: idSchema.description('The instance id'),
      resources: resourcesSchema.min(1).required(),
    }),
  },
);

type GivenInstance = GivenResource | { id?: number; resources: GivenResource[] };

const writeInstance = (fleet: Fleet): ServerRoute[] =>
  deviceRoutes<RequestQuery & { replace?: boolean }, GivenInstance>({
    method: 'PUT',
    template,
    depths: [2],
    description: 'Writes one or several resources of an instance',
    query: requestQuery({
      ...VALUE_KEYS,
      replace: Joi.boolean().description('Also resets the resources that the body leaves out'),
    }),
    body: instanceSchema.required(),
    handle(call) {
      const { endpoint, path, body, query } = call;
      const model = registeredModel(fleet, endpoint);
      const isList = 'resources' in body;
      if (isList && (body.id ?? path[1]) !== path[1]) {
        throw new InputError(`"id" is ${body.id}, but the path names the instance ${path[1]}`);
      }
      const readings = instanceReadings(model, path, isList ? body.resources : [body]);
      const { format, replace } = query;
      return submit(fleet, call, { kind: 'write', path, readings, format, partial: !replace });
    },
  });

const execute = (fleet: Fleet): ServerRoute[] =>
  deviceRoutes<RequestQuery, { arguments?: string } | null | undefined>({
    method: 'POST',
    template,
    depths: [3],
    description: 'Executes a resource',
    query: requestQuery(),
    body: Joi.object({ arguments: Joi.string().allow('').description("Such as 0='x',1") }).allow(
      null,
    ),
    handle: (call) =>
      submit(fleet, call, { kind: 'execute', path: call.path, arguments: call.body?.arguments }),
  });

const create = (fleet: Fleet): ServerRoute[] =>
  deviceRoutes<RequestQuery, { id?: number; resources?: GivenResource[] }>({
    method: 'POST',
    template,
    depths: [1],
    description: 'Creates an instance',
    query: requestQuery({ format: formatSchema }),
    body: Joi.object({
      id: idSchema.less(MAX_ID).description('The instance id; by default a free one'),
      resources: resourcesSchema,
    }).required(),
    handle(call) {
      const { endpoint, path, body, query } = call;
      const { id: instanceId, resources = [] } = body;
      const model = registeredModel(fleet, endpoint);
      const readings = instanceReadings(model, [...path, instanceId ?? 0], resources);
      return submit(fleet, call, {
        kind: 'create',
        path,
        instanceId,
        readings,
        format: query.format,
      });
    },
  });

const remove = (fleet: Fleet): ServerRoute[] =>
  deviceRoutes<RequestQuery>({
    method: 'DELETE',
    template,
    depths: [2, 4],
    description: 'Deletes an instance of an object or, from LwM2M 1.2 on, of a resource',
    query: requestQuery(),
    handle: (call) => submit(fleet, call, { kind: 'delete', path: call.path }),
  });

const discover = (fleet: Fleet): ServerRoute[] =>
  deviceRoutes<RequestQuery & { depth?: number }>({
    method: 'GET',
    template: `${template}/discover`,
    depths: [1, 2, 3],
    description: 'Lists what lies at a path, with its attributes',
    query: requestQuery({
      depth: Joi.number().integer().min(0).max(3).description('Levels to list; needs LwM2M 1.2'),
    }),
    handle: (call) =>
      submit(fleet, call, { kind: 'discover', path: call.path, depth: call.query.depth }),
  });

const count = Joi.number().integer().min(0).allow('');
const limit = Joi.number().allow('');
const flag = Joi.number().valid(0, 1, '');

// LwM2M Core §5.1.2
const ATTRIBUTES = {
  pmin: count.description('Least seconds between notifications'),
  pmax: count.description('Most seconds between notifications'),
  gt: limit.description('Notify on crossing this upper limit'),
  lt: limit.description('Notify on crossing this lower limit'),
  st: limit.min(0).description('Notify on a change of this size'),
  epmin: count.description('Least seconds between measurements'),
  epmax: count.description('Most seconds between measurements'),
  edge: flag.description('Notify on the rising (1) or the falling (0) edge'),
  con: flag.description('Notifications are confirmable'),
  hqmax: count.description('Notifications to keep while offline'),
};

const writeAttributes = (fleet: Fleet): ServerRoute[] =>
  deviceRoutes<RequestQuery & Partial<Record<keyof typeof ATTRIBUTES, number | ''>>>({
    method: 'PUT',
    template: `${template}/attributes`,
    depths: ANY_DEPTH,
    description: 'Sets when the device notifies; an empty value unsets an attribute',
    query: requestQuery(ATTRIBUTES)
      .or(...Object.keys(ATTRIBUTES))
      .label('query'),
    handle(call) {
      const attributes: Record<string, string> = {};
      for (const name of Object.keys(ATTRIBUTES) as (keyof typeof ATTRIBUTES)[]) {
        const value = call.query[name];
        if (value !== undefined) attributes[name] = value === '' ? '' : plainDecimal(value);
      }
      return submit(fleet, call, { kind: 'write-attributes', path: call.path, attributes });
    },
  });
