import Boom from '@hapi/boom';
import type { Request, ResponseToolkit, ServerRoute } from '@hapi/hapi';
import type Joi from 'joi';
import { type Declaration, type Method, onDevice } from '../../../enforcer/action.js';
import { jsonBody } from '../../../http/json-body.js';
import { NO_BODY } from '../../../http/rest/device-route.js';
import { strictQuery } from '../../../http/schemas.js';
import {
  NoAnswerError,
  NothingCachedError,
  NotSupportedError,
  RefusedError,
} from '../devices/errors.js';
import { endpointOf } from '../devices/ids.js';

const STATUS_OF_ERROR = [
  [NotSupportedError, 501],
  [RefusedError, 502],
  [NoAnswerError, 504],
] as const;

export interface AgileRoute {
  method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  /** Below `/api`. */
  path: string;
  description: string;
  /** @defaultValue the device of the parameter `id`: reading it for a GET, and else writing */
  action?: Declaration;
  body?: Joi.Schema;
  /** Nothing is answered with a 204. */
  handle(request: Request, h: ResponseToolkit): unknown;
}

/** Rights go by endpoint name. An id that stands for none is judged as it is, and then not found. */
export const deviceInPath =
  (method: Method): Declaration =>
  ({ params }: Request) =>
    onDevice(endpointOf(params.id as string) ?? (params.id as string), method);

export function apiRoute(route: AgileRoute): ServerRoute {
  const { method, path, description, body = NO_BODY } = route;
  const isGet = method === 'GET';
  return {
    method,
    path: `/api${path}`,
    options: {
      description,
      ...(isGet ? {} : jsonBody(body)),
      validate: { query: strictQuery() },
      plugins: { enforcer: route.action ?? deviceInPath(isGet ? 'read' : 'write') },
    },
    async handler(request, h) {
      try {
        return (await route.handle(request, h)) ?? h.response().code(204);
      } catch (error) {
        if (error instanceof NothingCachedError) return h.response().code(204);
        const statusCode = STATUS_OF_ERROR.find(([kind]) => error instanceof kind)?.[1];
        throw statusCode ? new Boom.Boom((error as Error).message, { statusCode }) : error;
      }
    },
  };
}
