import type { Lifecycle, Request, ResponseToolkit, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { formatAddress } from '../../coap/transport.js';
import { auditChange } from '../../enforcer/access.js';
import { adminAction } from '../../enforcer/action.js';
import type { RunRecord } from '../../fleet/bootstrap/book.js';
import { START_METHODS, type StartMethod } from '../../fleet/bootstrap/bootstraps.js';
import type { Fleet } from '../../fleet/fleet.js';
import { MAX_ENDPOINT_LENGTH } from '../../lwm2m/gate.js';
import { isoMilliseconds } from '../../support/dates.js';
import { InputError, NotFoundError } from '../../support/errors.js';
import { jsonBody } from '../json-body.js';
import { pageOf } from '../paging.js';
import { endpointParam, oneOf, PAGING, strictQuery } from '../schemas.js';
import {
  type ConfigurationBody,
  configurationOf,
  configurationSchema,
  shownConfiguration,
} from './configuration.js';

interface Route {
  method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  suffix?: string;
  description: string;
  body?: Joi.Schema;
  handle(name: string, request: Request, h: ResponseToolkit): Lifecycle.ReturnValue;
}

export function bootstrapRoutes({ bootstraps, clients }: Fleet): ServerRoute[] {
  const { book } = bootstraps;
  function shown(name: string): object {
    const configuration = book.get(name);
    if (!configuration)
      throw new NotFoundError(`"${name}" has no bootstrap configuration of its own`);
    return {
      endpoint: name,
      ...shownConfiguration(configuration, clients.modelOf(name), book.ownUris),
    };
  }

  const routes: Route[] = [
    {
      method: 'GET',
      description:
        'The configuration of a name or a pattern, and the last bootstrap under that name',
      async handle(name) {
        const configuration = shown(name);
        const run = await bootstraps.latest(name);
        return { ...configuration, last: run && shownRun(run) };
      },
    },
    {
      method: 'PUT',
      description: 'Sets the configuration of a name, or of a pattern with * and ?',
      body: configurationSchema,
      async handle(name, request) {
        const body = (request.payload ?? {}) as ConfigurationBody;
        if ((body.endpoint ?? name) !== name)
          throw new InputError('"endpoint" contradicts the path');
        await book.save(name, configurationOf(body, clients.modelOf(name), book.ownUris));
        await auditChange(request, `Set the bootstrap configuration of ${name}`);
        return shown(name);
      },
    },
    {
      method: 'DELETE',
      description: 'Removes a configuration',
      async handle(name, request) {
        const removed = shown(name);
        await book.remove(name);
        await auditChange(request, `Removed the bootstrap configuration of ${name}`);
        return removed;
      },
    },
    {
      method: 'GET',
      suffix: '/status',
      description: 'Which configuration a device gets, and how its last bootstrap went',
      async handle(endpoint) {
        const run = await bootstraps.latest(endpoint);
        const configuration = book.nameFor(endpoint) ?? null;
        if (!run && !configuration)
          throw new NotFoundError(`"${endpoint}" has no bootstrap configuration`);
        return { endpoint, configuration, ...(run ? shownRun(run) : { status: 'NEVER' }) };
      },
    },
    {
      method: 'POST',
      suffix: '/start',
      description: 'Starts a server-initiated bootstrap',
      body: Joi.object({ method: oneOf(...START_METHODS) }).allow(null),
      async handle(endpoint, { payload }, h) {
        const started = await bootstraps.start(
          endpoint,
          (payload as { method?: StartMethod } | null)?.method,
        );
        const status = `/api/bootstrap/${encodeURIComponent(endpoint)}/status`;
        return h
          .response({ endpoint, ...started })
          .code(202)
          .location(status);
      },
    },
  ];

  const list: ServerRoute = {
    method: 'GET',
    path: '/api/bootstrap',
    options: {
      description: 'The bootstrap configurations, by name',
      validate: { query: strictQuery(PAGING).with('page', 'limit') },
      plugins: { enforcer: adminAction('bootstrap', 'read') },
    },
    handler: ({ query }, h) => pageOf(h, book.names(), query, shown),
  };
  return [list, ...routes.map(toRoute)];
}

function toRoute(route: Route): ServerRoute {
  const { method, suffix = '', description, body } = route;
  return {
    method,
    path: `/api/bootstrap/{ep}${suffix}`,
    options: {
      description,
      ...(body && jsonBody(body)),
      validate: {
        params: Joi.object({ ep: endpointParam.max(MAX_ENDPOINT_LENGTH) }),
        query: strictQuery(),
      },
      plugins: { enforcer: adminAction('bootstrap', method === 'GET' ? 'read' : 'write') },
    },
    handler: (request, h) => route.handle(request.params.ep as string, request, h),
  };
}

function shownRun(run: RunRecord): object {
  const { origin, startedAt, finishedAt, reason, code, read } = run;
  return {
    status: finishedAt === undefined ? 'RUNNING' : reason === undefined ? 'DONE' : 'FAILED',
    origin,
    address: `/${formatAddress(run)}`,
    started: isoMilliseconds(startedAt),
    finished: finishedAt && isoMilliseconds(finishedAt),
    reason,
    code,
    read,
  };
}
