import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { formatAddress } from '../../coap/transport.js';
import { readable } from '../../enforcer/access.js';
import { LIST_ACTION } from '../../enforcer/action.js';
import type { Fleet } from '../../fleet/fleet.js';
import { linkMessage, resourceText } from '../../fleet/messages.js';
import { formatName } from '../../lwm2m/codecs/index.js';
import type { Observation, ObservationState } from '../../lwm2m/observation.js';
import type { Registration } from '../../lwm2m/registration.js';
import { isoSeconds } from '../../support/dates.js';
import { pageOf } from '../paging.js';
import { PAGING, strictQuery } from '../schemas.js';
import { ANY_DEPTH, deviceRoutes } from './device-route.js';
import { namesSchema } from './submit.js';

export const clientRoutes = (fleet: Fleet): ServerRoute[] => [
  list(fleet),
  ...deviceRoutes({
    method: 'GET',
    template: '/{ep}',
    description: 'One registered client',
    handle: ({ endpoint }) => shownClient(fleet.clients.registered(endpoint), fleet),
  }),
  ...deviceRoutes({
    method: 'GET',
    template: '/{ep}/observations',
    description: 'The CoAP observations of a client, automatic ones too, and how each stands',
    handle: ({ endpoint }) => fleet.clients.registered(endpoint).observations.map(shownObservation),
  }),
  ...deviceRoutes<{ names?: boolean }>({
    method: 'GET',
    template: '/cached/{ep}/{path}',
    depths: ANY_DEPTH,
    description: 'The last value seen; never contacts the device',
    query: strictQuery({ names: namesSchema }),
    handle: ({ endpoint, path, query }) =>
      fleet.clients.cached(endpoint, path, query.names ?? false),
  }),
];

const list = ({ clients, clock }: Fleet): ServerRoute => ({
  method: 'GET',
  path: '/api/rest',
  options: {
    description: 'The registered clients, by name',
    validate: {
      query: strictQuery({
        ...PAGING,
        q: Joi.string().allow('').description('Part of a name, in any letter case'),
      }).with('page', 'limit'),
    },
    plugins: { enforcer: LIST_ACTION },
  },
  async handler(request, h) {
    const { query } = request;
    const all = clients.list(query.q as string | undefined);
    const found = await readable(request, all, ({ endpoint }) => endpoint);
    return pageOf(h, found, query, (client) => shownClient(client, { clients, clock }));
  },
});

export function shownClient(
  registration: Registration,
  { clients, clock }: Pick<Fleet, 'clients' | 'clock'>,
): object {
  const { links } = registration;
  return {
    endpoint: registration.endpoint,
    registrationId: registration.id,
    registrationDate: isoSeconds(registration.registeredAt),
    address: `/${formatAddress(registration.peer)}`,
    lwM2MmVersion: registration.version,
    lifetime: registration.lifetimeSeconds,
    bindingMode: registration.binding,
    rootPath: links.rootPath,
    objectLinks: links.links.map((link) => linkMessage(link, links)),
    lastUpdate: isoSeconds(registration.updatedAt),
    queueMode: registration.queueMode,
    asleep: registration.isAsleep(clock.now()),
    securityMode: clients.securityModeOf(registration),
    contentFormats: links.contentFormats,
    prefix: registration.prefix,
    attributes: registration.attributes,
  };
}

const STATUS_OF_STATE: Record<ObservationState, string> = {
  starting: 'PENDING',
  unanswered: 'PENDING',
  due: 'PENDING',
  active: 'ACTIVE',
  stopped: 'STOPPED',
};

function shownObservation({ target, state, accept, failure }: Observation): object {
  return {
    resource: resourceText(target),
    composite: target.isComposite,
    status: STATUS_OF_STATE[state],
    format: accept === undefined ? undefined : formatName(accept),
    reason: failure?.reason,
    code: failure?.code,
  };
}
