// What the v1 routes share.
import type { Lifecycle, Request, ResponseToolkit, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { badRequest, ContextError } from '../../../context/errors.js';
import type { Method } from '../../../enforcer/action.js';
import { jsonBody, parseJson } from '../../../http/json-body.js';
import { headerOf, tenantAction } from '../../common/fiware-request.js';
import { checked } from './bodies.js';
import type { FailureShape } from './status.js';

/** Room for a value at its own limit, inside a batch. */
const MAX_BODY_DEPTH = 64;
const NO_XML = 'XML is not supported; use application/json';

/** Orion's parameters that narrow or order an answer, which would be wrong without them. */
const NEVER_PASSED_OVER = ['exist', '!exist', 'entity::type', 'orderBy'];

export interface V1Route {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Under `/v1`. Those after the first are further spellings. */
  paths: readonly string[];
  description: string;
  /** On the tenant. By default a GET reads, and any other writes. */
  access?: Method;
  /** What each parameter of the query means. */
  query?: Record<string, string>;
  /** The handler gets the checked JSON as `request.payload`. */
  body?: Joi.Schema;
  /** By default it is `errorCode`. */
  failure?: FailureShape;
  handler: (request: Request, h: ResponseToolkit) => Lifecycle.ReturnValue;
}

/** Published examples leave out the b of `subscribe`. */
const withMisspelling = (path: string): string[] => [path, path.replace('ubscri', 'uscri')];

export function v1Routes(...routes: V1Route[]): ServerRoute[] {
  return routes.flatMap((route) =>
    [...new Set(route.paths.flatMap(withMisspelling))].map((path) => routeAt(path, route)),
  );
}

function routeAt(path: string, route: V1Route): ServerRoute {
  const { method, description, query = {}, body, handler } = route;
  const { access = method === 'GET' ? 'read' : 'write' } = route;
  const meanings = Object.entries(query).map(
    ([name, meaning]) => [name, Joi.any().description(meaning)] as const,
  );
  return {
    method,
    path: `/v1${path}`,
    options: {
      description,
      tags: path === route.paths[0] ? [] : ['fallback'],
      validate: { query: Joi.object(Object.fromEntries(meanings)).unknown() },
      ...(method !== 'GET' && jsonBody(Joi.any(), (bytes) => bytes)),
      app: { body, v1Failure: route.failure ?? ((errorCode) => ({ errorCode })) },
      plugins: { enforcer: tenantAction(access) },
    },
    handler(request, h) {
      checkAccept(request);
      const refused = NEVER_PASSED_OVER.find((name) => name in request.query && !(name in query));
      if (refused) throw badRequest(`The parameter ${refused} is not supported on this route`);
      const empty = Object.keys(query).find((name) => request.query[name] === '');
      if (empty) throw badRequest(`Empty right-hand-side for URI param /${empty}/`);
      if (body) (request as { payload: unknown }).payload = checked(body, jsonOf(request), 'body');
      return handler(request, h);
    },
  };
}

function checkAccept(request: Request): void {
  const accept = headerOf(request, 'accept') ?? '';
  if (/xml/i.test(accept) && !/json|\*/i.test(accept))
    throw new ContextError('NotAcceptable', NO_XML);
}

/** Whatever else its Content-Type says. */
function jsonOf(request: Request): unknown {
  const bytes = request.payload as Buffer | null;
  const saysXml = /xml/i.test(headerOf(request, 'content-type') ?? '');
  if (bytes?.length && (saysXml || /^\s*</.test(bytes.toString('utf8', 0, 64)))) {
    throw new ContextError('UnsupportedMediaType', NO_XML);
  }
  return parseJson(bytes, MAX_BODY_DEPTH);
}
