import type { Lifecycle, Request, ResponseToolkit, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { DeliveryFilter } from '../../db/store.js';
import { authorize, mayStill, readable } from '../enforcer/access.js';
import { type Declaration, LIST_ACTION, type Method, onDevice } from '../enforcer/action.js';
import type { Deliveries, Delivery, Sieve } from '../fleet/deliveries.js';
import { isoMilliseconds } from '../support/dates.js';
import { InputError, NotFoundError } from '../support/errors.js';
import { jsonBody } from './json-body.js';
import { oneOf, PAGING, strictQuery } from './schemas.js';

const DEFAULT_ROWS = 100;
const MAX_ROWS = 1000;

const ID = Joi.number().integer().min(0);
const FILTERS = {
  status: oneOf('waiting', 'dead').description('Only those that wait, or only the dead'),
  endpoint: Joi.string().description('Only those about this device'),
};
const LIST_QUERY = {
  ...FILTERS,
  order: oneOf('asc', 'desc').description('Oldest first, the default, or newest first'),
  after: ID.description('The last id of the page before'),
  limit: PAGING.limit.max(MAX_ROWS).default(DEFAULT_ROWS).description('Rows in a page'),
};

/** A filter that is sent as a body must not turn into "all". */
const NO_BODY = Joi.object({})
  .allow(null)
  .messages({ 'object.unknown': '{{#label}} has no effect in the body; filters go in the query' });

interface DeliveryRoute {
  call: `${'GET' | 'POST' | 'DELETE'} /api/deliveries${string}`;
  description: string;
  enforcer: Declaration;
  query?: Joi.SchemaMap;
  handler: (request: Request, h: ResponseToolkit) => Lifecycle.ReturnValue;
}

export function deliveryRoutes(deliveries: Deliveries): ServerRoute[] {
  const routes: DeliveryRoute[] = [
    {
      call: 'GET /api/deliveries',
      description: 'The deliveries that wait and those that are dead',
      enforcer: LIST_ACTION,
      query: LIST_QUERY,
      async handler(request) {
        const { limit, order, ...filter } = request.query as unknown as ListQuery;
        if (filter.endpoint) await authorize(request, onDevice(filter.endpoint, 'read'));
        const inOrder = { ...filter, descending: order === 'desc' };
        return (await deliveries.page(inOrder, limit, readableBy(request))).map(listed);
      },
    },
    {
      call: 'GET /api/deliveries/counts',
      description: 'How many deliveries wait, and how many are dead',
      enforcer: { ...LIST_ACTION, field: 'actions.metrics' },
      handler: () => deliveries.counts(),
    },
    {
      call: 'POST /api/deliveries/retry',
      description: 'Sends all matching deliveries again',
      enforcer: LIST_ACTION,
      query: FILTERS,
      async handler(request, h) {
        const retried = await deliveries.retryAll(request.query, await writableBy(request));
        return h.response({ retried }).code(202);
      },
    },
    {
      call: 'DELETE /api/deliveries',
      description: 'Removes all matching deliveries; status is required',
      enforcer: LIST_ACTION,
      query: FILTERS,
      async handler(request) {
        const sieve = await writableBy(request);
        if (!request.query.status) throw new InputError('"status" is required: waiting or dead');
        return { removed: await deliveries.removeAll(request.query, sieve) };
      },
    },
    {
      call: 'GET /api/deliveries/{id}',
      description: 'One delivery, with its body for a caller that may write to its device',
      enforcer: 'deferred',
      async handler(request) {
        const found = await authorized(deliveries, request, 'read');
        const mayWrite = await mayStill(request, onDevice(found.endpoint, 'write'));
        return mayWrite ? detailed(found) : listed(found);
      },
    },
    {
      call: 'POST /api/deliveries/{id}/retry',
      description: 'Puts a dead delivery back in line, and tries its destination now',
      enforcer: 'deferred',
      async handler(request, h) {
        await deliveries.retry(await authorized(deliveries, request, 'write'));
        return h.response({ retried: 1 }).code(202);
      },
    },
    {
      call: 'DELETE /api/deliveries/{id}',
      description: 'Removes a delivery',
      enforcer: 'deferred',
      async handler(request) {
        await deliveries.remove(await authorized(deliveries, request, 'write'));
        return { removed: 1 };
      },
    },
  ];
  return routes.map(toServerRoute);
}

type ListQuery = DeliveryFilter & { limit: number; order?: string };

function toServerRoute({
  call,
  description,
  enforcer,
  query,
  handler,
}: DeliveryRoute): ServerRoute {
  const [method, path] = call.split(' ') as ['GET' | 'POST' | 'DELETE', string];
  const params = path.includes('{id}') ? { params: Joi.object({ id: ID }) } : {};
  const options = {
    description,
    ...(method === 'GET' ? {} : jsonBody(NO_BODY)),
    validate: { ...params, query: strictQuery(query) },
    plugins: { enforcer },
  };
  return { method, path, options, handler };
}

const readableBy =
  (request: Request): Sieve =>
  (matches) =>
    readable(request, matches, ({ endpoint }) => endpoint);

/** A change of many is of those that the caller's list would show, and needs the right to each. */
async function writableBy(request: Request): Promise<Sieve> {
  const { endpoint } = request.query as DeliveryFilter;
  if (endpoint !== undefined || (await mayStill(request, onDevice('*', 'read')))) {
    await authorize(request, onDevice(endpoint ?? '*', 'write'));
  }
  return async (matches) => {
    const shown = await readableBy(request)(matches);
    const endpoints = [...new Set(shown.map((match) => match.endpoint))];
    await authorize(request, ...endpoints.map((name) => onDevice(name, 'write')));
    return shown;
  };
}

/** A delivery is judged by its device. Only who reaches every device learns that there is none. */
async function authorized(
  deliveries: Deliveries,
  request: Request,
  method: Method,
): Promise<Delivery> {
  const id = request.params.id as number;
  const found = await deliveries.find(id);
  await authorize(request, onDevice(found?.endpoint ?? '*', method));
  if (!found)
    throw new NotFoundError(`There is no delivery ${id}; one that has arrived is not kept`);
  return found;
}

/** A webhook's key is often in its path, its query or its body, so this has only the origin. */
function listed(delivery: Delivery): object {
  const { id, messageId, status, endpoint, destination, attempts, lastError, nextTryAt } = delivery;
  return {
    id,
    webhookId: messageId,
    status,
    endpoint,
    method: destination.method,
    origin: new URL(destination.url).origin,
    created: isoMilliseconds(delivery.createdAt),
    queued: isoMilliseconds(delivery.queuedAt),
    attempts,
    lastError: lastError ?? null,
    nextTry: nextTryAt === undefined ? null : isoMilliseconds(nextTryAt),
  };
}

function detailed(delivery: Delivery): object {
  const { pathname } = new URL(delivery.destination.url);
  return { ...listed(delivery), path: pathname, body: JSON.parse(delivery.body!) as unknown };
}
