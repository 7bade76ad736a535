import type { Request, RouteOptions, ServerRoute } from '@hapi/hapi';
import type Joi from 'joi';
import type { Broker } from '../../../context/broker.js';
import type { Method } from '../../../enforcer/action.js';
import { jsonBody } from '../../../http/json-body.js';
import type { Clock } from '../../../support/clock.js';
import type { TimeZone } from '../../../support/dates.js';
import { tenantAction } from '../../common/fiware-request.js';
import type { Actions } from '../actions/index.js';
import type { Engine } from '../engine/engine.js';
import type { Book } from '../rules/book.js';

export const CORE_PATH = '/perseo-core';

export interface RouteParts {
  book: Book;
  engine: Engine;
  actions: Actions;
  broker: Broker;
  zone: TimeZone;
  clock: Clock;
}

interface RouteSpec {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  path: string;
  description: string;
  access: Method;
  query?: Joi.ObjectSchema;
  body?: Joi.Schema;
  app?: RouteOptions['app'];
  /** Gives the answer's `data`, and what stands beside that. */
  handler(request: Request): Promise<{ data: object }> | { data: object };
}

/** The core's routes answer bare, and the front end's in an envelope. */
export function perseoRoute(spec: RouteSpec): ServerRoute {
  const { method, path, description, access, query } = spec;
  const body = spec.body && jsonBody(spec.body);
  return {
    method,
    path,
    options: {
      description,
      ...(method === 'DELETE' && { payload: { parse: false } }),
      ...(query && { validate: { query } }),
      ...body,
      app: { ...body?.app, ...spec.app },
      plugins: { enforcer: tenantAction(access) },
    },
    async handler(request) {
      const answer = await spec.handler(request);
      return path.startsWith(CORE_PATH) ? answer.data : { error: null, ...answer };
    },
  };
}
