import { isDeepStrictEqual } from 'node:util';
import { eventually } from '../../helpers/basics.js';
import { sendOf } from '../../helpers/device-side.js';
import { faceApi, startFaces } from '../../helpers/fiware.js';

export { unasked } from '../../helpers/device-side.js';

export const NOW = '2026-03-02T09:15:00.000Z';
export const SENSOR_LINKS = '</1/0>,</3/0>,</3303/0>,</3304/0>';

export const at = (name, path, more = {}) => ({ name, type: 'Number', object_id: path, ...more });
export const TEMPERATURE = at('temperature', '/3303/0/5700');
export const HUMIDITY = at('humidity', '/3304/0/5700');
export const BATTERY = at('battery', '/3/0/9');
export const REBOOT = { name: 'reboot', type: 'command', object_id: '/3/0/4' };

export const startAgent = (t, env, options) =>
  startFaces(t, { SCAMPI_AUTO_OBSERVE: '', ...env }, options);

/** The calls of one tenant, whose group has the resource `/{service}`. */
export function tenantOf(scampi, service, servicePath = '/path') {
  const iot = faceApi(scampi, '', service, servicePath);
  const orion = faceApi(scampi, '/orion/v2', service, servicePath);
  async function created(path, body) {
    const answer = await iot.post(path, body);
    if (answer.status !== 201) throw new Error(JSON.stringify(answer.body));
  }
  const entityPath = (id) => `/entities/${encodeURIComponent(id)}`;
  const tenant = {
    iot,
    orion,
    groupPath: `/iot/services?resource=/${service}&apikey=`,
    addGroup: (group) =>
      created('/iot/services', {
        services: [{ resource: `/${service}`, apikey: '', type: 'Spot', ...group }],
      }),
    addDevice: (id, device) =>
      created('/iot/devices', { devices: [{ device_id: id, entity_name: id, ...device }] }),
    register: (ep, options) =>
      scampi.registered(ep, { links: SENSOR_LINKS, path: [service, 'rd'], ...options }),
    entity: async (id, query = '') => (await orion.get(`${entityPath(id)}?${query}`)).body,
    /** The values of some attributes. */
    values: async (id, ...names) =>
      (await orion.get(`${entityPath(id)}/attrs?options=keyValues&attrs=${names}`)).body,
    /** Waits until the entity has these values. */
    reaches: (id, wanted) =>
      eventually(
        async () => isDeepStrictEqual(await tenant.values(id, ...Object.keys(wanted)), wanted),
        JSON.stringify(wanted),
        5000,
      ),
    set: (id, name, value, type) =>
      orion.patch(`${entityPath(id)}/attrs`, { [name]: { value, type } }),
  };
  return tenant;
}

export const text = (payload) => ({ contentFormat: 0, payload: String(payload) });

/** Answers the next Observe, and gives it. */
export const observed = (device, value) => device.serve({ observe: 1, ...text(value) });

export const send = (device, records) => device.exchange(sendOf(records));
