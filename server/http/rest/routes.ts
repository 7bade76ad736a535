import Boom from '@hapi/boom';
import type { ServerRoute } from '@hapi/hapi';
import { deviceAction } from '../../enforcer/action.js';
import type { Fleet } from '../../fleet/fleet.js';
import { clientRoutes } from './clients.js';
import { compositeRoutes } from './composite.js';
import { observerRoutes } from './observers.js';
import { operationRoutes } from './operations.js';
import { requestRoutes } from './requests.js';

/** Everything under `/api/rest` and `/api/requests`. */
export const restRoutes = (fleet: Fleet): ServerRoute[] => [
  ...clientRoutes(fleet),
  ...operationRoutes(fleet),
  ...compositeRoutes(fleet),
  ...observerRoutes(fleet),
  ...requestRoutes(fleet),
  ...(['GET', 'PUT', 'POST', 'DELETE'] as const).map(wrongPath),
];

const PATH_FOR = {
  GET: 'GET takes one to four ids, such as 3/0/9',
  PUT: 'PUT writes an instance or a resource, such as 1/0/1',
  POST: 'POST creates in an object, such as 12, or executes a resource, such as 3/0/4',
  DELETE: 'DELETE takes an instance, such as 12/1',
};

/** A bare 404 would read as "no such client". */
const wrongPath = (method: keyof typeof PATH_FOR): ServerRoute => ({
  method,
  path: '/api/rest/{ep}/{path*}',
  options: {
    tags: ['fallback'],
    ...(method === 'GET' ? {} : { payload: { parse: false } }),
    plugins: { enforcer: deviceAction(method === 'GET' ? 'read' : 'write') },
  },
  handler: () => Boom.badRequest(`"path" does not fit: ${PATH_FOR[method]}`),
});
