import { STATUS_CODES } from 'node:http';
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { badRequest } from '../../context/errors.js';
import type { ContextHistory } from '../../context/history/history.js';
import type { Face, FaceParts, Refusal } from '../common/face.js';
import { headerOf, placeOf, tenantAction } from '../common/fiware-request.js';
import { storedName } from '../common/history-query.js';
import { notifyRoute, versionRoute } from '../common/history-routes.js';
import { logLevelRoutes } from '../common/log-level.js';
import { ENTITIES_PATH, readingRoutes, V2_PATH } from './reading.js';

const REMOVALS = [
  ['', 'a service path'],
  ['/type/{type}/id/{id}', 'an entity'],
  ['/type/{type}/id/{id}/attributes/{attr}', 'an attribute'],
] as const;

/** STH-Comet's API on the context history. */
export function sthFace({ logger, store }: FaceParts, history: ContextHistory): Face {
  return {
    prefix: '/sth',
    routes: [
      ...readingRoutes(history),
      ...REMOVALS.map(([path, what]) => removal(history, path, what)),
      notifyRoute(history.recorder),
      versionRoute,
      ...logLevelRoutes(logger, store.cluster),
    ],
    explain,
  };
}

const removal = (history: ContextHistory, path: string, what: string): ServerRoute => ({
  method: 'DELETE',
  path: ENTITIES_PATH + path,
  options: {
    description: `Removes the samples of ${what}`,
    // Whoever adds a date must not lose the rest.
    validate: { query: Joi.object({}) },
    payload: { parse: false },
    plugins: { enforcer: tenantAction('write') },
  },
  async handler(request, h) {
    for (const name of ['Fiware-Service', 'Fiware-ServicePath']) {
      if (!headerOf(request, name.toLowerCase())) throw badRequest(`A removal needs ${name}`);
    }
    const { service, servicePath } = placeOf(request);
    const { type, id, attr } = request.params as Partial<Record<string, string>>;
    const [types, ids, attributes] = [type, id, attr].map((name) =>
      name === undefined ? undefined : [storedName(name)],
    );
    const scope = { service, servicePaths: [servicePath] };
    await history.remove({ scope, types, ids, attributes });
    return h.response().code(204);
  },
});

/** Boom's body; on the v2 route, NGSI's. */
function explain({ status, message }: Refusal, { route }: Request): { body: object } {
  const error = STATUS_CODES[status] ?? 'Error';
  if (!route.path.endsWith(V2_PATH)) return { body: { statusCode: status, error, message } };
  return { body: { error: error.replaceAll(' ', ''), description: message } };
}
