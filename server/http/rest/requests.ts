import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { authorize, mayStill } from '../../enforcer/access.js';
import { type Method, onDevice } from '../../enforcer/action.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { DeviceRequest } from '../../fleet/requests/request.js';
import type { Requests } from '../../fleet/requests/requests.js';
import { isoMilliseconds } from '../../support/dates.js';
import { NotFoundError } from '../../support/errors.js';
import { strictQuery } from '../schemas.js';
import { deviceRoutes } from './device-route.js';

export const requestRoutes = ({ requests, clients }: Fleet): ServerRoute[] => [
  byId('GET', "A request's state and outcome", async (request) => {
    const found = await authorized(requests, request, 'read');
    // The outcome of a write repeats the value, which may be a key that cannot be read back.
    const { operation } = found.details;
    const isWrite = operation === 'write' || operation === 'write-composite';
    if (!isWrite || (await mayStill(request, onDevice(found.endpoint, 'write')))) return found;
    return { ...found, details: { ...found.details, outcome: undefined } };
  }),
  byId('DELETE', 'Cancels a request that still waits', async (request) =>
    requests.cancel((await authorized(requests, request, 'write')).id, { onlyIfUnsent: true }),
  ),
  ...deviceRoutes({
    method: 'GET',
    template: '/{ep}/requests',
    description: 'The requests of a client that have no outcome yet, in order',
    async handle({ endpoint }) {
      await clients.requireKnown(endpoint);
      return requests.waitingFor(endpoint).map(shownRequest);
    },
  }),
];

const byId = (
  method: 'GET' | 'DELETE',
  description: string,
  act: (request: Request) => Promise<DeviceRequest>,
): ServerRoute => ({
  method,
  path: '/api/requests/{requestId}',
  options: {
    description,
    validate: { params: Joi.object({ requestId: Joi.string() }), query: strictQuery() },
    plugins: { enforcer: 'deferred' },
  },
  handler: async (request) => shownRequest(await act(request)),
});

/** A request is judged by its device. Only who reaches every device learns that there is none. */
async function authorized(
  requests: Requests,
  request: Request,
  method: Method,
): Promise<DeviceRequest> {
  const found = await requests
    .find(request.params.requestId as string)
    .catch(async (error: unknown) => {
      if (error instanceof NotFoundError) await authorize(request, onDevice('*', method));
      throw error;
    });
  await authorize(request, onDevice(found.endpoint, method));
  return found;
}

function shownRequest({ id, endpoint, createdAt, finishedAt, details }: DeviceRequest): object {
  const { status, operation, resource, expiresAt, outcome } = details;
  const times =
    finishedAt === undefined
      ? { expires: isoMilliseconds(expiresAt) }
      : { finished: isoMilliseconds(finishedAt) };
  const created = isoMilliseconds(createdAt);
  return { requestId: id, status, eid: endpoint, operation, resource, created, ...times, outcome };
}
