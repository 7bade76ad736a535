import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { adminAction } from '../../enforcer/action.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { DeviceRequest } from '../../fleet/requests/request.js';
import { isoMilliseconds } from '../../support/dates.js';
import { strictQuery } from '../schemas.js';
import { deviceRoutes } from './device-route.js';

export const requestRoutes = ({ requests, clients }: Fleet): ServerRoute[] => [
  byId('GET', "A request's state and outcome", (id) => requests.find(id)),
  byId('DELETE', 'Cancels a request that still waits', (id) => requests.cancel(id)),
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
  act: (id: string) => Promise<DeviceRequest>,
): ServerRoute => ({
  method,
  path: '/api/requests/{requestId}',
  options: {
    description,
    validate: { params: Joi.object({ requestId: Joi.string() }), query: strictQuery() },
    plugins: { enforcer: adminAction('request', method === 'GET' ? 'read' : 'write') },
  },
  handler: async ({ params }) => shownRequest(await act(params.requestId as string)),
});

function shownRequest({ id, endpoint, createdAt, finishedAt, details }: DeviceRequest): object {
  const { status, operation, resource, expiresAt, outcome } = details;
  const times =
    finishedAt === undefined
      ? { expires: isoMilliseconds(expiresAt) }
      : { finished: isoMilliseconds(finishedAt) };
  const created = isoMilliseconds(createdAt);
  return { requestId: id, status, eid: endpoint, operation, resource, created, ...times, outcome };
}
