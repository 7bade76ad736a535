import { eventually } from '../../helpers/basics.js';
import { faceApi, startFaces } from '../../helpers/fiware.js';
import { startReceiver } from '../../helpers/receiver.js';

export const startPerseo = (t, env) => startFaces(t, { SCAMPI_FACES: 'perseo,orion', ...env });

/** A rule's text for the events that pass the filter. */
export const on = (filter = '') => `select * from pattern [every ev=iotEvent(${filter})]`;

/** A normalized entity with these values. */
export function entity(values = {}, id = 'Spot1', type = 'Spot') {
  const attributes = Object.entries(values).map(([name, value]) => [name, { value }]);
  return { id, type, ...Object.fromEntries(attributes) };
}

function accepted({ status, body }) {
  if (status >= 300) throw new Error(`Refused with ${status}: ${JSON.stringify(body)}`);
  return body;
}

/** The outbox has nothing left to send. */
export async function drained(scampi) {
  // A write is answered after all earlier ones, such as that of a timer.
  await scampi.api.post('/perseo/notices', { data: [] });
  await eventually(
    async () => (await scampi.api.get('/api/deliveries?status=waiting')).body.length === 0,
    'an empty outbox',
  );
}

/** Moves the clock minute by minute, so that no delivery times out on the way. */
export async function passMinutes(scampi, minutes) {
  for (let passed = 0; passed < minutes; passed++) {
    await scampi.clock.advance({ minutes: 1 });
    await drained(scampi);
  }
}

let tenantCount = 0;

/** Perseo and Orion as one tenant sees them, by default a new one, with a receiver of its own. */
export async function tenant(t, scampi, { service = `tenant${++tenantCount}`, path } = {}) {
  const receiver = await startReceiver(t);
  const [perseo, orion] = ['/perseo', '/orion'].map((at) => faceApi(scampi, at, service, path));
  const post = (template = '${id}', more = {}) => ({
    type: 'post',
    template,
    parameters: { url: receiver.url },
    ...more,
  });
  return {
    ...{ service, receiver, perseo, orion, post },
    /** Unless the rule says otherwise, it is called `rule` and posts the id of every event. */
    async add(rule = {}, headers = undefined) {
      const usual = { name: 'rule', ...(!rule.nosignal && { text: on() }), action: post() };
      return accepted(await perseo.post('/rules', { ...usual, ...rule }, headers)).data;
    },
    read: async (name = 'rule') => accepted(await perseo.get(`/rules/${name}`)).data,
    notify: async (...data) => accepted(await perseo.post('/notices', { data })),
    write: async (...entities) =>
      accepted(await orion.post('/v2/op/update', { actionType: 'append', entities })),
    /** The bodies that have arrived since it was last asked. */
    async sent() {
      await drained(scampi);
      return receiver.calls.splice(0).map(({ body }) => body);
    },
  };
}
