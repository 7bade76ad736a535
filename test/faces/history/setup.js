import { faceApi } from '../../helpers/fiware.js';

export const START = Date.parse('2026-03-02T09:15:00Z');

export const iso = (time) => new Date(time).toISOString();

/** A time as QuantumLeap prints it, so many seconds after `START`. */
export const index = (seconds) => iso(START + 1000 * seconds).replace('Z', '+00:00');

/** An entity of a v2 notification, with each value at one time: a text, or seconds after `START`. */
export function measured(id, type, time, values) {
  const value = typeof time === 'string' ? time : iso(START + 1000 * time);
  const metadata = { TimeInstant: { type: 'DateTime', value } };
  const attributes = Object.entries(values).map(([name, value]) => [name, { value, metadata }]);
  return { id, type, ...Object.fromEntries(attributes) };
}

export const spot = (time, values) => measured('Spot1', 'SmartSpot', time, values);

export const sthPath = (attribute, id = 'Spot1', type = 'SmartSpot') =>
  `/STH/v1/contextEntities/type/${type}/id/${id}/attributes/${attribute}`;

export const sthValues = ({ body }) => body.contextResponses[0].contextElement.attributes[0].values;

let tenantCount = 0;

/** The faces as one tenant sees them; by default a new one. */
export function tenant(scampi, { service = `tenant${++tenantCount}`, path } = {}) {
  const [sth, ql, orion] = ['/sth', '/quantumleap', '/orion'].map((prefix) =>
    faceApi(scampi, prefix, service, path),
  );
  const samples = async (attribute, query = 'lastN=0') =>
    sthValues(await sth.get(`${sthPath(attribute)}?${query}`));
  return {
    service,
    sth,
    ql,
    orion,
    at: (path) => tenant(scampi, { service, path }),
    async notify(data, headers) {
      const { status, body } = await ql.post('/v2/notify', { data }, headers);
      if (status !== 200) throw new Error(`The notification got ${status}: ${body.description}`);
    },
    /** Of `Spot1`, through STH. */
    samples,
    values: async (...asked) => (await samples(...asked)).map(({ attrValue }) => attrValue),
    times: async (...asked) => (await samples(...asked)).map(({ recvTime }) => recvTime),
  };
}
