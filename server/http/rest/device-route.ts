import type { Lifecycle, Request, ResponseToolkit, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { deviceAction, type Method } from '../../enforcer/action.js';
import type { Path } from '../../lwm2m/path.js';
import { jsonBody } from '../json-body.js';
import { endpointParam, idSchema, strictQuery } from '../schemas.js';

const ID_NAMES = ['objectId', 'instanceId', 'resourceId', 'resourceInstanceId'];

export const ANY_DEPTH = [1, 2, 3, 4];

/** A request to a route about one client, once it is checked. */
export interface DeviceCall<Query = object, Body = undefined> {
  endpoint: string;
  path: Path;
  query: Query;
  body: Body;
  request: Request;
  h: ResponseToolkit;
}

export interface DeviceRoute<Query, Body> {
  method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  /** Below `/api/rest`. `{path}` stands for the ids, and gives a route for each depth. */
  template: string;
  depths?: readonly number[];
  description: string;
  /** @defaultValue `read` for a GET, and else `write` */
  access?: Method;
  params?: Joi.SchemaMap;
  query?: Joi.ObjectSchema;
  body?: Joi.Schema;
  handle(call: DeviceCall<Query, Body>): Lifecycle.ReturnValue;
}

/** `curl -d '{}'` and some HTTP libraries cannot help sending this much. */
export const NO_BODY = Joi.object({})
  .allow(null)
  .messages({ 'object.unknown': '{{#label}} has no effect: this route takes no body' });

export function deviceRoutes<Query = object, Body = undefined>(
  route: DeviceRoute<Query, Body>,
): ServerRoute[] {
  const { method, template, description, depths = [0] } = route;
  return depths.map((depth) => {
    const names = ID_NAMES.slice(0, depth);
    const ids = Object.fromEntries(names.map((name) => [name, idSchema]));
    return {
      method,
      path: `/api/rest${template.replace('{path}', names.map((name) => `{${name}}`).join('/'))}`,
      options: {
        description,
        ...(method === 'GET' ? {} : jsonBody(route.body ?? NO_BODY)),
        validate: {
          params: Joi.object({ ep: endpointParam, ...ids, ...route.params }),
          query: route.query ?? strictQuery(),
        },
        plugins: { enforcer: deviceAction(route.access ?? (method === 'GET' ? 'read' : 'write')) },
      },
      handler: (request, h) =>
        route.handle({
          endpoint: request.params.ep as string,
          path: names.map((name) => request.params[name] as number),
          query: request.query as Query,
          body: request.payload as Body,
          request,
          h,
        }),
    };
  });
}
