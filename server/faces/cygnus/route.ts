// What the face's routes share.
import Boom from '@hapi/boom';
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { type Action, adminAction } from '../../enforcer/action.js';
import { jsonBody } from '../../http/json-body.js';

const MAX_CAUSE_LENGTH = 300;

export interface ManagementRoute {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Those after the first are further spellings. */
  paths: readonly string[];
  description: string;
  /** Any other parameter is refused. */
  query?: Joi.PartialSchemaMap;
  body?: Joi.Schema;
  /** For a GET that can change something. */
  writes?: (request: Request) => boolean;
  /** Its answer has no `success`. */
  isBare?: true;
  handler: (request: Request) => object | Promise<object>;
}

export function managementRoutes(...routes: ManagementRoute[]): ServerRoute[] {
  return routes.flatMap((route) => route.paths.map((path) => routeAt(path, route)));
}

/** How a request ended. With no response yet, it is an echo, which always succeeds. */
export function outcomeOf({ response }: Request): { status: number; cause?: string } {
  if (!response) return { status: 200 };
  // Still an error only where the caller left before the answer.
  if (Boom.isBoom(response)) return { status: response.output.statusCode };
  const { error } = (response.source ?? {}) as { error?: string };
  return { status: response.statusCode, cause: error?.slice(0, MAX_CAUSE_LENGTH) };
}

function routeAt(path: string, route: ManagementRoute): ServerRoute {
  const { method, description, query = {}, body, writes } = route;
  const [read, write] = [adminAction('cygnus', 'read'), adminAction('cygnus', 'write')];
  const usual = method === 'GET' ? read : write;
  return {
    method,
    path,
    options: {
      description,
      tags: path === route.paths[0] ? [] : ['fallback'],
      validate: { query: Joi.object(query) },
      ...(body ? jsonBody(body) : method !== 'GET' && { payload: { parse: false } }),
      plugins: {
        enforcer: writes ? (request) => (writes(request) ? write : read) as Action : usual,
      },
    },
    handler: async (request) => ({
      ...(!route.isBare && { success: 'true' }),
      ...(await route.handler(request)),
    }),
  };
}
