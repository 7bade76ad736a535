import Boom from '@hapi/boom';
import type { Lifecycle, Plugin, Request, ServerRoute } from '@hapi/hapi';
import { authorize, callerOf } from '../access.js';
import type { Accounts } from '../accounts.js';
import { type Origins, PROXY_TAG } from '../cors.js';
import { Forwarder, type ForwarderOptions, type Forwarding } from './forwarder.js';
import { callersHeaders, forwardingHeaders, type Header } from './headers.js';
import { holdBody } from './held-body.js';
import { OwnCredentials, withoutOwnToken } from './own-credentials.js';
import { matchCall, readsBody, type Service } from './service.js';
import { parseTarget, type Target } from './target.js';
import { actionFrom } from './values.js';

export interface ProxyOptions extends ForwarderOptions {
  services: readonly Service[];
  origins: Origins;
  accounts: Accounts;
}

/** hapi tries `*` last, after any route of Scampi's that takes every path. */
const METHODS = ['GET', 'POST', 'PUT', 'DELETE', 'PATCH', '*'] as const;

/** hapi leaves the body alone, whatever its length and its type. */
const UNREAD_BODY = {
  output: 'stream',
  parse: false,
  override: 'application/octet-stream',
  maxBytes: Number.MAX_SAFE_INTEGER,
} as const;

/** Stands in front of other HTTP services, and passes on what the enforcer allows. */
export function proxyPlugin(options: ProxyOptions): Plugin<void> {
  const { services, origins, accounts, clock } = options;
  const names = new Set(services.map(({ name }) => name));
  const forwarder = new Forwarder(options);
  const ownCredentials = new OwnCredentials(accounts, clock);

  // The router must pick the service from the same path that is matched and sent.
  const normalise: Lifecycle.Method = (request, h) => {
    const { serviceName, path, fault } = parseTarget(request.raw.req.url!);
    if (names.has(serviceName)) request.setUrl(`/${serviceName}${fault ? '' : path}`, true);
    return h.continue;
  };

  async function headersFor(request: Request, service: Service): Promise<Header[]> {
    const caller = service.whitelisted ? undefined : callerOf(request);
    const account = caller?.kind === 'account' ? caller.name : undefined;
    const given = callersHeaders(request.raw.req).filter(
      ([name]) => account === undefined || !/^authorization$/i.test(name),
    );
    const kept = await ownCredentials.removeFrom(given, request.info.remoteAddress);
    return [...kept, ...forwardingHeaders(request, account)];
  }

  const handlerOf =
    (service: Service): Lifecycle.Method =>
    async (request, h) => {
      const { req, res } = request.raw;
      const target = parseTarget(req.url!);
      if (target.fault) throw Boom.badRequest(`A proxied path may not hold ${target.fault}`);
      if (target.serviceName !== service.name) throw Boom.notFound('This path names no service');
      const judged = service.whitelisted
        ? { held: undefined, isWrite: false }
        : await judge(request, service, target, origins);
      const headers = await headersFor(request, service);
      const path = target.path + withoutOwnToken(target.search);
      await forwarder.forward({ ...judged, service, path, headers, req, res });
      // The answer went past hapi, which would add compression, ranges and headers of its own.
      return h.abandon;
    };

  return {
    name: 'proxy',
    register(server) {
      server.ext('onRequest', normalise);
      server.ext('onPostStop', () => forwarder.close());
      server.route(services.flatMap((service) => routesOf(service, handlerOf(service))));
    },
  };
}

function routesOf({ name, whitelisted }: Service, handler: Lifecycle.Method): ServerRoute[] {
  return METHODS.map((method) => ({
    method,
    path: `/${name}/{path*}`,
    options: {
      tags: [PROXY_TAG],
      ...(method === 'GET' ? {} : { payload: UNREAD_BODY }),
      plugins: { enforcer: whitelisted ? 'open' : 'deferred' },
    },
    handler,
  }));
}

/** Rejects unless the call is listed, and its action allowed. */
async function judge(
  request: Request,
  service: Service,
  { segments, search }: Target,
  origins: Origins,
): Promise<Pick<Forwarding, 'held' | 'isWrite'>> {
  const match = matchCall(service, request.method, segments);
  if (!match) throw Boom.forbidden(`This call is not listed for the service "${service.name}"`);
  const { call, parameters } = match;
  const { req } = request.raw;
  const body = readsBody(call) ? await holdBody(req) : undefined;
  const action = actionFrom(call.action, {
    parameters,
    search,
    headers: req.headersDistinct,
    body,
  });
  const isWrite = action.method === 'write';
  if (isWrite) origins.checkWrite(request);
  await authorize(request, action);
  return { held: body, isWrite };
}
