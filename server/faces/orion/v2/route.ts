// What the v2 routes share.
import type {
  Lifecycle,
  Request,
  ResponseObject,
  ResponseToolkit,
  RouteOptionsApp,
  ServerRoute,
} from '@hapi/hapi';
import Joi from 'joi';
import type { Json } from '../../../../db/context-records.js';
import { badRequest } from '../../../context/errors.js';
import { fitsName, hasForbidden } from '../../../context/ngsi/syntax.js';
import type { Method } from '../../../enforcer/action.js';
import { jsonBody } from '../../../http/json-body.js';
import { jsonArrayStream } from '../../../http/json-stream.js';
import { scopeOf, tenantAction } from '../../common/fiware-request.js';
import { ownPath } from '../../common/plugin.js';
import { PREFIX } from '../prefix.js';
import { acceptedType, JSON_TYPE, readBody, TEXT_TYPE } from './media.js';
import { checkParameters, hasOption, pagingOf } from './parameters.js';

const ITEMS_PER_CHUNK = 50;

export interface V2Route {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Such as `/v2/entities`. */
  path: string;
  description: string;
  /** On the tenant. By default a GET reads, and any other writes. */
  access?: Method;
  /** For the OpenAPI document: what each parameter of the query means. */
  query?: Record<string, string>;
  /** For the OpenAPI document. The handler gets the parsed JSON as `request.payload`, unchecked. */
  body?: Joi.Schema;
  /** It takes or gives `text/plain` too. */
  speaksText?: true;
  app?: RouteOptionsApp;
  handler: (request: Request, h: ResponseToolkit) => Lifecycle.ReturnValue;
}

export const PAGING = {
  limit: 'The size of the page: by default 20, at most 1000',
  offset: 'How many to pass over',
  options: '`count` adds the header Fiware-Total-Count',
};

/** A route that checks its URL, its headers and the syntax of its body as Orion does. */
export function v2Route(route: V2Route): ServerRoute {
  const { method, path, description, query = {}, body, speaksText = false, handler } = route;
  const { access = method === 'GET' ? 'read' : 'write' } = route;
  const parameters = Object.entries(query).map(
    ([name, meaning]) => [name, Joi.string().description(meaning)] as const,
  );
  const givesJson = access === 'read' && !speaksText;
  return {
    method,
    path,
    options: {
      description,
      // Orion's own words for a bad parameter come from the checks below.
      validate: {
        query: Joi.object(Object.fromEntries(parameters)).unknown(),
        failAction: 'ignore',
      },
      ...(method !== 'GET' && jsonBody(Joi.any(), (bytes) => bytes)),
      app: { ...route.app, body },
      plugins: { enforcer: tenantAction(access) },
    },
    handler(request, h) {
      checkPath(request);
      checkParameters(request);
      scopeOf(request);
      acceptedType(request, givesJson ? [JSON_TYPE] : [JSON_TYPE, TEXT_TYPE]);
      if (body) (request as { payload: unknown }).payload = readBody(request, speaksText);
      return handler(request, h);
    },
  };
}

/** An attribute's `name` may hold any character where that is percent-encoded. */
function checkPath({ raw, params }: Request): void {
  const path = raw.req.url!.split('?')[0]!;
  const isBad = Object.entries(params).some(
    ([key, value]) => key !== 'name' && !fitsName(value as string),
  );
  if (isBad || hasForbidden(path) || path.includes('&')) {
    throw badRequest('invalid character in URI');
  }
}

export const noContent = (h: ResponseToolkit): ResponseObject => h.response().code(204);

/** @param path such as `/v2/subscriptions/…` */
export function created(request: Request, h: ResponseToolkit, path: string): ResponseObject {
  return h
    .response()
    .code(201)
    .location(ownPath(request, PREFIX, path));
}

/** One page of a list that is in memory, as `limit`, `offset` and `options=count` ask. */
export function pageResponse<Item>(
  request: Request,
  h: ResponseToolkit,
  all: readonly Item[],
  show: (item: Item) => Json | object,
): ResponseObject {
  const { limit, offset } = pagingOf(request);
  const total = hasOption(request, 'count') ? all.length : undefined;
  return listResponse(h, all.slice(offset, offset + limit), show, total);
}

/** A long list is shown as it is sent. */
export function listResponse<Item>(
  h: ResponseToolkit,
  items: readonly Item[],
  show: (item: Item) => Json | object,
  total: number | undefined,
): ResponseObject {
  function* chunks(): Generator<unknown[]> {
    for (let start = 0; start < items.length; start += ITEMS_PER_CHUNK) {
      yield items.slice(start, start + ITEMS_PER_CHUNK).map((item) => show(item));
    }
  }
  const body = items.length > ITEMS_PER_CHUNK ? jsonArrayStream(chunks()) : [...chunks()].flat();
  const response = h.response(body).type(JSON_TYPE);
  return total === undefined ? response : response.header('Fiware-Total-Count', `${total}`);
}
