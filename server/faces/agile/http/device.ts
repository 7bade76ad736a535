import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { Device } from '../devices/device.js';
import type { DeviceManager } from '../devices/device-manager.js';
import { type AgileRoute, apiRoute } from './route.js';

type Params = Record<'component' | 'payload' | 'command', string>;

const WRITTEN = Joi.object({
  value: Joi.alternatives(
    Joi.string().allow(''),
    Joi.number().messages({
      'number.unsafe': '{#label} is too large for JSON: send it as a string',
    }),
    Joi.boolean(),
    Joi.array(),
    Joi.object(),
  )
    .required()
    .description('For a resource with instances, an array or an object by instance id'),
}).required();

function payloadIn(body: unknown): string {
  const { value } = body as { value: unknown };
  return typeof value === 'string' ? value : JSON.stringify(value);
}

export function deviceRoutes(manager: DeviceManager): ServerRoute[] {
  const route = (
    method: AgileRoute['method'],
    path: string,
    description: string,
    handle: (device: Device, params: Params, body: unknown) => unknown,
    body?: Joi.Schema,
  ): ServerRoute =>
    apiRoute({
      method,
      path: `/device/{id}${path}`,
      description,
      body,
      handle: async ({ params, payload }) =>
        handle(await manager.device(params.id as string), params as Params, payload),
    });
  return [
    route('GET', '/profile', 'The components of a device', (device) => device.profile()),
    route('GET', '/status', 'Whether it is registered', (device) => device.status()),
    route('GET', '/lastSeen', 'When it was last heard, in epoch ms', (device) => device.lastSeen()),
    route('GET', '', 'Reads each object instance', (device) => device.readAll()),
    route('GET', '/{component}', 'Reads a component', (device, { component }) =>
      device.read(component),
    ),
    route('GET', '/lastUpdate', 'The cached records', (device) => device.lastUpdateAll()),
    route('GET', '/{component}/lastUpdate', 'The cached record', (device, { component }) =>
      device.lastUpdate(component),
    ),
    route('POST', '/{component}/{payload}', 'Writes the value in the path', (device, params) =>
      device.write(params.component, params.payload),
    ),
    route(
      'POST',
      '/{component}',
      'Writes the value in the body',
      (device, { component }, body) => device.write(component, payloadIn(body)),
      WRITTEN,
    ),
    route('GET', '/commands', 'Its executable resources', (device) => device.commands()),
    route('POST', '/execute/{command}', 'Executes a resource', (device, { command }) =>
      device.execute(command),
    ),
    route('POST', '/{component}/subscribe', 'Observes a component', (device, { component }) =>
      device.subscribe(component),
    ),
    route('DELETE', '/{component}/subscribe', 'Ends that subscription', (device, { component }) =>
      device.unsubscribe(component),
    ),
    route('POST', '/connection', 'Fails unless it is registered', (device) => device.connect()),
    route('DELETE', '/connection', 'Ends all its subscriptions', (device) => device.disconnect()),
  ];
}
