import Boom from '@hapi/boom';
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { NO_METADATA } from '../../../context/attributes.js';
import type { ShownEntity } from '../../../context/ngsi/shown.js';
import { contextResponsesJson, readElement } from '../../../context/ngsi/v1-elements.js';
import { readEntity } from '../../../context/ngsi/v2-reader.js';
import { entityJson } from '../../../context/ngsi/v2-writer.js';
import type { Selector } from '../../../context/selector.js';
import { authorize } from '../../../enforcer/access.js';
import { type Method, onDevice } from '../../../enforcer/action.js';
import { jsonBody } from '../../../http/json-body.js';
import { oneOf } from '../../../http/schemas.js';
import {
  causeOf,
  headerOf,
  scopeOf,
  serviceOf,
  tenantAction,
} from '../../common/fiware-request.js';
import type { Agent } from '../agent.js';
import { forOrion } from '../outside/calls.js';
import { PROVIDER_PATH } from '../outside/provider-secrets.js';
import { type Forwarding, MAX_ENTITIES, query, update } from './forwarded.js';

const VERSION_PREFIXES = ['', '/v2', '/v1', '/NGSI10'];
const MAX_PATTERNS = 10;
/** Orion has checked what it forwards, and an Execute's arguments need `=` and `'`. */
const TRUSTED = { isTrusted: true };

interface QueryBody {
  entities?: (Selector & { isPattern?: string | boolean })[];
  attrs?: string[];
  attributes?: string[];
}

interface Operation {
  path: string;
  description: string;
  method: Method;
  body: Joi.ObjectSchema;
  /** Resolves to `null` for a 204. */
  run: (forwarding: Forwarding, body: never) => Promise<object | null>;
}

const names = Joi.array().max(MAX_ENTITIES).items(Joi.string());
const entityList = Joi.array().min(1).max(MAX_ENTITIES).items(Joi.object()).required();
const action = oneOf('update', 'append').required();
const selector = Joi.object({
  id: Joi.string(),
  idPattern: Joi.string(),
  type: Joi.string().allow('').empty(''),
  typePattern: Joi.string(),
  isPattern: Joi.boolean(),
});
const queryBody = Joi.object({
  entities: Joi.array().max(MAX_ENTITIES).items(selector.unknown()),
  attrs: names,
  attributes: names,
});

const OPERATIONS: Operation[] = [
  {
    path: '/op/query',
    description: 'Reads lazy attributes from their devices, for an outside Orion',
    method: 'read',
    body: queryBody,
    run: async (forwarding, body: QueryBody) =>
      (await read(forwarding, body, 'v2')).map((entity) => entityJson(entity)),
  },
  {
    path: '/op/update',
    description: 'Writes lazy attributes and sends commands, for an outside Orion',
    method: 'write',
    body: Joi.object({ actionType: action, entities: entityList }),
    async run(forwarding, { entities }: { entities: unknown[] }) {
      await update(
        forwarding,
        entities.map((one) => readEntity(one, TRUSTED)),
      );
      return null;
    },
  },
  {
    path: '/queryContext',
    description: 'As /op/query, in NGSI v1',
    method: 'read',
    body: queryBody,
    run: async (forwarding, body: QueryBody) => ({
      contextResponses: contextResponsesJson(await read(forwarding, body, 'v1')),
    }),
  },
  {
    path: '/updateContext',
    description: 'As /op/update, in NGSI v1',
    method: 'write',
    body: Joi.object({ updateAction: action, contextElements: entityList }),
    async run(forwarding, { contextElements }: { contextElements: unknown[] }) {
      const given = contextElements.map((one) => readElement(one, TRUSTED));
      const emptied = (await update(forwarding, given)).map((entity) => ({
        ...entity,
        attributes: entity.attributes.map((one) => ({ ...one, value: '', metadata: NO_METADATA })),
      }));
      return { contextResponses: contextResponsesJson(emptied) };
    },
  },
];

async function read(to: Forwarding, body: QueryBody, version: 'v1' | 'v2'): Promise<ShownEntity[]> {
  const selectors = (body.entities ?? []).map(({ id, idPattern, type, typePattern, isPattern }) =>
    isPattern ? { idPattern: id, type } : { id, idPattern, type, typePattern },
  );
  if (selectors.filter((one) => one.idPattern ?? one.typePattern).length > MAX_PATTERNS) {
    throw Boom.badRequest(`"entities" may hold ${MAX_PATTERNS} patterns`);
  }
  const entities = await query(to, selectors, body.attrs ?? body.attributes);
  return entities.map((entity) => ({
    ...entity,
    attributes: entity.attributes.map((one) => forOrion(one, version)),
  }));
}

/** Each operation is served to accounts at the root, and to Orion under a tenant's secret. */
export function providerRoutes(agent: Agent): ServerRoute[] {
  return OPERATIONS.flatMap((operation) =>
    VERSION_PREFIXES.flatMap((prefix) =>
      [false, true].map((hasSecret) => routeOf(agent, operation, prefix, hasSecret)),
    ),
  );
}

function routeOf(
  agent: Agent,
  { path, description, method, body, run }: Operation,
  prefix: string,
  hasSecret: boolean,
): ServerRoute {
  const options = jsonBody(body.unknown().required());
  const checkSecret = {
    method: (request: Request, h: { continue: symbol }) => {
      serviceOfSecret(agent, request);
      return h.continue;
    },
  };
  return {
    method: 'POST',
    path: (hasSecret ? `${PROVIDER_PATH}/{secret}` : '') + prefix + path,
    options: {
      description,
      tags: prefix ? ['fallback'] : [],
      ...options,
      ...(hasSecret && {
        // Before any of the body is read.
        ext: { ...options.ext, onPreAuth: [checkSecret, options.ext!.onPreAuth!].flat() },
        validate: { params: Joi.object({ secret: Joi.string() }) },
      }),
      plugins: { enforcer: hasSecret ? 'open' : tenantAction(method) },
    },
    async handler(request, h) {
      const service = hasSecret ? serviceOfSecret(agent, request) : serviceOf(request);
      const forwarding: Forwarding = {
        agent,
        scope: { ...scopeOf(request), service },
        cause: causeOf(request),
        authorize: async (endpoints) => {
          if (!hasSecret) await authorize(request, ...endpoints.map((e) => onDevice(e, 'write')));
        },
      };
      const answer = await run(forwarding, request.payload as never);
      return answer ?? h.response().code(204);
    },
  };
}

function serviceOfSecret({ devices, providerSecrets }: Agent, request: Request): string {
  const named = headerOf(request, 'fiware-service') && serviceOf(request);
  const among = devices.services().filter((service) => !named || service === named);
  const service = providerSecrets.serviceOf(request.params.secret as string, among);
  if (service === undefined) throw Boom.forbidden("The secret is wrong, or another service's");
  return service;
}
