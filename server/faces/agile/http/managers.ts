import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { authorize, readable } from '../../../enforcer/access.js';
import { LIST_ACTION, onDevice } from '../../../enforcer/action.js';
import { jsonArrayStream } from '../../../http/json-stream.js';
import { pageOf } from '../../../http/paging.js';
import { MAX_ENDPOINT_LENGTH } from '../../../lwm2m/gate.js';
import type { Changes, DeviceManager } from '../devices/device-manager.js';
import type { ProtocolManager } from '../devices/protocol-manager.js';
import type { DeviceOverview } from '../devices/records.js';
import { type AgileRoute, apiRoute } from './route.js';

/** Callers send whole records back, and AGILE's Java clients fill the gaps with `null`. */
const TEXT = Joi.string().allow('').empty(null);

const OVERVIEW = Joi.object({
  id: Joi.string().max(MAX_ENDPOINT_LENGTH).required().description('The endpoint name'),
  protocol: TEXT,
  name: TEXT,
  status: TEXT,
}).required();

const DEFINITION = Joi.object({
  deviceId: TEXT,
  address: TEXT,
  name: TEXT.description('Is kept'),
  description: TEXT.description('Is kept'),
  protocol: TEXT,
  path: TEXT,
  streams: Joi.array().empty(null),
}).required();

const idIn = ({ params }: Request): string => params.id as string;

export const deviceManagerRoutes = (manager: DeviceManager): ServerRoute[] => [
  apiRoute({
    method: 'GET',
    path: '/devices',
    description: 'Every client, from its first registration until it is deleted',
    action: LIST_ACTION,
    handle(request, h) {
      const chunks = manager.definitions((all) => readable(request, all, (one) => one.endpoint));
      return h.response(jsonArrayStream(chunks)).type('application/json');
    },
  }),
  apiRoute({
    method: 'GET',
    path: '/devices/{id}',
    description: 'The definition of a device',
    handle: (request) => manager.read(idIn(request)),
  }),
  apiRoute({
    method: 'PUT',
    path: '/devices/{id}',
    description: 'Sets the name and the description of a device',
    body: DEFINITION,
    handle: (request) => manager.update(idIn(request), request.payload as Changes),
  }),
  apiRoute({
    method: 'DELETE',
    path: '/devices/{id}',
    description: 'Takes a device off the list until it registers anew',
    handle: (request) => manager.delete(idIn(request)),
  }),
  apiRoute({
    method: 'POST',
    path: '/devices/typeof',
    description: 'The device types that fit a client',
    action: 'deferred',
    body: OVERVIEW,
    async handle(request) {
      const overview = request.payload as DeviceOverview;
      await authorize(request, onDevice(overview.id, 'read'));
      return manager.matchingDeviceTypes(overview);
    },
  }),
  apiRoute({
    method: 'POST',
    path: '/devices',
    description: 'Lists a known client again',
    action: 'deferred',
    body: Joi.object({ overview: OVERVIEW, type: Joi.string().required() }).required(),
    async handle(request) {
      const { overview, type } = request.payload as { overview: DeviceOverview; type: string };
      await authorize(request, onDevice(overview.id, 'write'));
      return manager.register(overview, type);
    },
  }),
];

/** None of them changes anything, so each is judged as a list. */
export function protocolManagerRoutes(manager: ProtocolManager): ServerRoute[] {
  const route = (
    method: AgileRoute['method'],
    path: string,
    description: string,
    handle: AgileRoute['handle'] = () => undefined,
  ): ServerRoute =>
    apiRoute({ method, path: `/protocols${path}`, description, action: LIST_ACTION, handle });
  return [
    route('GET', '', 'The one protocol, LwM2M', () => manager.protocols()),
    route('GET', '/devices', 'The registered clients', async (request, h) => {
      const overviews = await readable(request, await manager.devices(), ({ id }) => id);
      return pageOf(h, overviews, {}, (overview) => overview);
    }),
    route('GET', '/discovery', 'Discovery always runs', () => manager.discoveryStatus()),
    route('POST', '/discovery', 'Changes nothing: clients announce themselves'),
    route('DELETE', '/discovery', 'Changes nothing: clients announce themselves'),
    route('POST', '/{id}', 'Not supported', () => manager.add()),
    route('DELETE', '/{id}', 'Not supported', () => manager.remove()),
  ];
}
