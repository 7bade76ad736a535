import type { Lifecycle, Request, ResponseToolkit, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { DeliveryFilter } from '../../db/store.js';
import { idInTag, tagOf } from '../context/subscriptions/tag.js';
import { authorize, mayStill } from '../enforcer/access.js';
import {
  type Action,
  type Declaration,
  LIST_ACTION,
  type Method,
  onDevice,
  onService,
} from '../enforcer/action.js';
import type { Deliveries, Delivery, Sieve } from '../fleet/deliveries.js';
import { isoMilliseconds } from '../support/dates.js';
import { InputError, NotFoundError } from '../support/errors.js';
import { isDeeperThan } from '../support/nesting.js';
import { originOf } from '../support/url.js';
import { countsLessOtherTenants, onOwner, readableDeliveries } from './delivery-access.js';
import { jsonBody } from './json-body.js';
import { oneOf, PAGING, strictQuery } from './schemas.js';

const DEFAULT_ROWS = 100;
const MAX_ROWS = 1000;
const MAX_SHOWN_DEPTH = 100;

const ID = Joi.number().integer().min(0);
const FILTERS = {
  status: oneOf('waiting', 'dead').description('Only those that wait, or only the dead'),
  endpoint: Joi.string().description('Only those about this device'),
  service: Joi.string().lowercase().description('Only those of this FIWARE tenant'),
  subscription: Joi.string().lowercase().description('Only those of the subscription of this id'),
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
        const { limit, order, after } = request.query as unknown as ListQuery;
        const named = namedBy(request, 'read');
        if (named.length > 0) await authorize(request, ...named);
        const inOrder = { ...filterOf(request), after, descending: order === 'desc' };
        return (await deliveries.page(inOrder, limit, readableBy(request))).map(listed);
      },
    },
    {
      call: 'GET /api/deliveries/counts',
      description: 'How many deliveries wait, and how many are dead',
      enforcer: { ...LIST_ACTION, field: 'actions.metrics' },
      handler: (request) => countsLessOtherTenants(request, deliveries),
    },
    {
      call: 'POST /api/deliveries/retry',
      description: 'Sends all matching deliveries again',
      enforcer: LIST_ACTION,
      query: FILTERS,
      async handler(request, h) {
        const retried = await deliveries.retryAll(filterOf(request), await writableBy(request));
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
        return { removed: await deliveries.removeAll(filterOf(request), sieve) };
      },
    },
    {
      call: 'GET /api/deliveries/{id}',
      description:
        'One delivery, with its body for a caller that may write to its device or tenant',
      enforcer: 'deferred',
      async handler(request) {
        const found = await authorized(deliveries, request, 'read');
        const mayWrite = await mayStill(request, onOwner(found, 'write'));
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

type FilterQuery = DeliveryFilter & { subscription?: string };
type ListQuery = FilterQuery & { limit: number; order?: string };

function filterOf({ query }: Request): DeliveryFilter {
  const { status, endpoint, service, subscription } = query as FilterQuery;
  return { status, endpoint, service, tag: subscription && tagOf(subscription) };
}

/** What the caller must be allowed, for the device and the tenant that its filter names. */
function namedBy(request: Request, method: Method): Action[] {
  const { endpoint, service } = filterOf(request);
  return [
    ...(endpoint ? [onDevice(endpoint, method)] : []),
    ...(service ? [onService(service, method)] : []),
  ];
}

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
    readableDeliveries(request, matches);

/** A change of many is of those that the caller's list would show, and needs the right to each. */
async function writableBy(request: Request): Promise<Sieve> {
  const named = namedBy(request, 'write');
  if (named.length > 0) {
    await authorize(request, ...named);
  } else if (await mayStill(request, onDevice('*', 'read'))) {
    await authorize(request, onDevice('*', 'write'));
  }
  return async (matches) => {
    const shown = await readableBy(request)(matches);
    const owners = new Map(shown.map((one) => [`${one.service ?? ''} ${one.endpoint}`, one]));
    await authorize(request, ...[...owners.values()].map((one) => onOwner(one, 'write')));
    return shown;
  };
}

/** Only who reaches every device learns that there is none. */
async function authorized(
  deliveries: Deliveries,
  request: Request,
  method: Method,
): Promise<Delivery> {
  const id = request.params.id as number;
  const found = await deliveries.find(id);
  await authorize(request, onOwner(found ?? { endpoint: '*' }, method));
  if (!found)
    throw new NotFoundError(`There is no delivery ${id}; one that has arrived is not kept`);
  return found;
}

/** A webhook's key is often in its path, its query or its body, so this has only the origin. No header is ever shown. */
function listed(delivery: Delivery): object {
  const { id, messageId, status, endpoint, service, call, attempts, lastError, nextTryAt } =
    delivery;
  return {
    id,
    webhookId: messageId,
    status,
    endpoint,
    service,
    subscription: call?.tag && idInTag(call.tag),
    method: call?.method ?? delivery.destination.method,
    origin: originOf(urlOf(delivery)),
    created: isoMilliseconds(delivery.createdAt),
    queued: isoMilliseconds(delivery.queuedAt),
    attempts,
    lastError: lastError ?? null,
    nextTry: nextTryAt === undefined ? null : isoMilliseconds(nextTryAt),
  };
}

function detailed(delivery: Delivery): object {
  return { ...listed(delivery), path: urlOf(delivery).pathname, body: bodyOf(delivery.body!) };
}

const urlOf = ({ call, destination }: Delivery): URL => new URL(call?.url ?? destination.url);

/** A template can make any text, also JSON that is too deep to be printed again. */
function bodyOf(text: string): unknown {
  try {
    const body: unknown = JSON.parse(text);
    return isDeeperThan(body, MAX_SHOWN_DEPTH) ? text : body;
  } catch {
    return text;
  }
}
