import type { Lifecycle, Request, ResponseObject, ResponseToolkit, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { jsonBody } from '../../http/json-body.js';
import { strictQuery } from '../../http/schemas.js';
import type { Clock } from '../../support/clock.js';
import { auditChange, callerOf } from '../access.js';
import { nameSchema } from '../account-fields.js';
import type { Accounts } from '../accounts.js';
import type { Action, ActionTemplate, Declaration, Method } from '../action.js';
import type { Authenticator } from '../authenticator.js';
import { nameOf } from '../visit.js';

export interface RouteParts {
  accounts: Accounts;
  authenticator: Authenticator;
  clock: Clock;
}

interface AccessRoute<Body> {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  description: string;
  enforcer: Declaration;
  query?: Joi.ObjectSchema;
  body?: Joi.Schema;
  /** `name` is the parameter of the path, where it has one. */
  handle(call: {
    name: string;
    body: Body;
    request: Request;
    h: ResponseToolkit;
  }): Lifecycle.ReturnValue;
}

const PARAMS = { name: nameSchema, id: Joi.string().description('The id of the token') };
const NO_BODY = Joi.object({}).allow(null);

export function accessRoute<Body = undefined>(route: AccessRoute<Body>): ServerRoute {
  const { method, path, description, enforcer, query = strictQuery(), body = NO_BODY } = route;
  const params = Object.entries(PARAMS).filter(([name]) => path.includes(`{${name}}`));
  return {
    method,
    path,
    options: {
      description,
      cache: { otherwise: 'no-store' },
      ...(method === 'GET' ? {} : jsonBody(body)),
      validate: {
        query,
        ...(params.length > 0 && { params: Joi.object(Object.fromEntries(params)) }),
      },
      plugins: { enforcer },
    },
    handler: (request, h) =>
      route.handle({
        name: request.params.name as string,
        body: request.payload as Body,
        request,
        h,
      }),
  };
}

type UserField = 'account' | 'password' | 'tokens';

/** On the account that the path names. */
export function userAction(field: UserField, method: Method): ActionTemplate {
  return { entityId: [{ path: 'url.name' }], entityType: 'user', field, method };
}

/** On the caller's own account. */
export function ownAction(field: UserField, method: Method): (request: Request) => Action {
  return (request) => ({ entityId: nameOf(callerOf(request)), entityType: 'user', field, method });
}

/** Audits a change, and answers it. */
export async function changed(
  { request, h }: { request: Request; h: ResponseToolkit },
  reason: string,
  status: 200 | 201 | 204,
  answer?: object,
): Promise<ResponseObject> {
  await auditChange(request, reason, status);
  return h.response(answer).code(status);
}
