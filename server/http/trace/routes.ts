import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { adminAction, deviceAction } from '../../enforcer/action.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { Source, Streams } from '../events/streams.js';
import { endpointParam, strictQuery } from '../schemas.js';

const MOVED = 'The device has gone on at another node; connect again';

export const traceRoutes = ({ tracer, clients }: Fleet, streams: Streams): ServerRoute[] => [
  {
    method: 'GET',
    path: '/api/trace',
    options: {
      description: 'The latest refusals, malformed datagrams and failed handshakes of any peer',
      validate: { query: strictQuery() },
      plugins: { enforcer: adminAction('trace', 'read') },
    },
    handler: () => tracer.troubles(),
  },
  {
    method: 'GET',
    path: '/api/trace/{ep}',
    options: {
      description: 'Each CoAP message and handshake of a name, decoded, as server-sent events',
      app: { produces: 'text/event-stream' },
      validate: { params: Joi.object({ ep: endpointParam }), query: strictQuery() },
      plugins: { enforcer: deviceAction('read') },
    },
    handler(request, h) {
      const eid = request.params.ep as string;
      const source: Source = (send, end) =>
        tracer.follow(
          eid,
          (event) => send([event]),
          () => end(MOVED),
        );
      const state = { eid, registered: clients.isRegistered(eid), troubles: tracer.troubles(eid) };
      return streams.open(request, h, source, state);
    },
  },
];
