import { Readable } from 'node:stream';
import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { authorize, readable } from '../../../enforcer/access.js';
import { type Method, onDevice, onService } from '../../../enforcer/action.js';
import { jsonBody } from '../../../http/json-body.js';
import { jsonArrayText } from '../../../http/json-stream.js';
import { causeOf, placeOf, serviceOf, tenantAction } from '../../common/fiware-request.js';
import type { Agent } from '../agent.js';
import type { DeviceBody } from '../device-book.js';
import type { Device } from '../devices.js';
import { slicesOf } from '../linker.js';
import { deviceChange, newDevices, PAGE } from '../schemas.js';
import { listedPlaces, pageOf, shownKeys, withHeaders } from './shared.js';

const ALL = '/iot/devices';
const ONE = '/iot/devices/{id}';

const validate = { params: Joi.object({ id: Joi.string().description('The endpoint name') }) };
const needs = (method: Method) => ({ enforcer: withHeaders(tenantAction(method)) });

export function deviceRoutes({ devices, deviceBook }: Agent): ServerRoute[] {
  const allow = (request: Request, method: Method, endpoints: string[]): Promise<void> =>
    authorize(
      request,
      onService(serviceOf(request), method),
      ...endpoints.map((endpoint) => onDevice(endpoint, method)),
    );
  const find = (request: Request): Device =>
    deviceBook.find(placeOf(request), request.params.id as string);

  return [
    {
      method: 'POST',
      path: ALL,
      options: {
        description: 'Provisions devices',
        ...jsonBody(newDevices),
        plugins: needs('write'),
      },
      async handler(request, h) {
        const { devices: bodies } = request.payload as { devices: DeviceBody[] };
        await allow(
          request,
          'write',
          bodies.map((body) => body.device_id!),
        );
        await deviceBook.add(placeOf(request), bodies, causeOf(request));
        return h.response({}).code(201);
      },
    },
    {
      method: 'GET',
      path: ALL,
      options: {
        description: "The tenant's devices",
        validate: { query: Joi.object(PAGE).unknown() },
        plugins: needs('read'),
      },
      async handler(request, h) {
        const isListed = listedPlaces(request);
        const own = [...devices.inService(serviceOf(request))].filter((one) =>
          isListed(one.record),
        );
        const all = await readable(request, own, ({ record }) => record.endpoint);
        const text = listText(all.length, pageOf(request, all));
        return h.response(Readable.from(text, { objectMode: false })).type('application/json');
      },
    },
    {
      method: 'GET',
      path: ONE,
      options: { description: 'One provisioned device', validate, plugins: needs('read') },
      async handler(request) {
        await allow(request, 'read', [request.params.id as string]);
        return shown(find(request));
      },
    },
    {
      method: 'PUT',
      path: ONE,
      options: {
        description: 'Replaces the keys given of a device',
        ...jsonBody(deviceChange.required()),
        validate,
        plugins: needs('write'),
      },
      async handler(request, h) {
        await allow(request, 'write', [request.params.id as string]);
        await deviceBook.change(find(request), request.payload as DeviceBody, causeOf(request));
        return h.response().code(204);
      },
    },
    {
      method: 'DELETE',
      path: ONE,
      options: {
        description: 'Removes a device; its entity stays',
        validate,
        payload: { parse: false },
        plugins: needs('write'),
      },
      async handler(request, h) {
        await allow(request, 'write', [request.params.id as string]);
        await deviceBook.remove([find(request)]);
        return h.response().code(204);
      },
    },
  ];
}

/** A fleet's list is long, so it is written as the reader takes it. */
async function* listText(count: number, page: readonly Device[]): AsyncGenerator<string> {
  function* chunks(): Generator<object[]> {
    for (const slice of slicesOf(page)) yield slice.map(shown);
  }
  yield `{"count":${count},"devices":`;
  yield* jsonArrayText(chunks());
  yield '}';
}

function shown({ record }: Device): object {
  return {
    device_id: record.endpoint,
    service: record.service,
    service_path: record.servicePath,
    entity_name: record.entityId,
    entity_type: record.entityType,
    ...shownKeys(record.given),
  };
}
