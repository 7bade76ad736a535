import { systemClock } from '#dist/server/support/clock.js';
import { eventually } from '../helpers/basics.js';
import { startScampi } from '../helpers/scampi.js';
import { launch } from './launcher.js';
import { startWiretap } from './wiretap.js';

export const ENDPOINT = 'peer';
export const LIFETIME_SECONDS = 600;

/** A JVM starts slowly on a busy machine, and Wakaama holds its bootstrap off for 10 s. */
const REGISTRATION_DEADLINE_MS = 60_000;

/** Results as an object by path. */
export const valuesOf = (results) =>
  Object.fromEntries([results].flat().map(({ url, value }) => [url, value]));

/** The body of a Write or a Create of an instance, from values by resource id. */
export const resourcesOf = (values) => ({
  resources: Object.entries(values).map(([id, value]) => ({ id: Number(id), value })),
});

/** The client's test object in OMA's XML. */
function definitionOf({ id, values, list, execute, counterId }) {
  const item = (resourceId, type, instances = 'Single') =>
    `<Item ID="${resourceId}"><Name>R${resourceId}</Name><Type>${type}</Type>
     <Operations>${type ? 'RW' : 'E'}</Operations>
     <MultipleInstances>${instances}</MultipleInstances></Item>`;
  const items = [
    ...Object.entries(values).map(([type, resourceId]) => item(resourceId, type)),
    item(execute.id, ''),
    counterId ? item(counterId, 'Integer') : '',
    list ? item(list, 'Integer', 'Multiple') : '',
    execute.argumentsId ? item(execute.argumentsId, 'String', 'Multiple') : '',
  ];
  return `<LWM2M><Object><Name>Test</Name><ObjectID>${id}</ObjectID>
    <MultipleInstances>Multiple</MultipleInstances><Resources>${items.join('')}</Resources>
    </Object></LWM2M>`;
}

function bodyOf({ status, body }, what) {
  if (status >= 300) throw new Error(`${what} gave ${status}: ${body.message}`);
  return body;
}

/** A server and a wiretap for one client, which `start` launches. */
export async function openSession(t, client, env = {}) {
  const settings = { SCAMPI_AUTO_OBSERVE: '', ...env };
  const scampi = await startScampi(t, settings, { clock: systemClock });
  const { api } = scampi;
  bodyOf(await api.post('/api/objects', definitionOf(client.testObject)), 'The definition');
  const base = `/api/rest/${ENDPOINT}`;
  const call = (method) => async (path, body) =>
    bodyOf(await api[method](base + path, body), `${method} ${path}`);

  const session = {
    client,
    scampi,
    api,
    base,
    wire: await startWiretap(t, scampi.coapUrl),
    instance: `/${client.testObject.id}/${client.testObject.instanceId}`,
    // These four give the body, and throw on an error status.
    get: call('get'),
    put: call('put'),
    post: call('post'),
    delete: call('delete'),
    read: async (path) => (await session.get(path)).value,
    cached: async (path) => (await api.get(`/api/rest/cached/${ENDPOINT}${path}`)).body.value,
    events: async () =>
      (await api.get(`/api/hist/events/${ENDPOINT}`)).body.map(({ event }) => event),

    /** Waits for a registration that `fits`. */
    registration: (fits = () => true) =>
      eventually(
        async () => {
          const { status, body } = await api.get(base);
          return status === 200 && fits(body) && body;
        },
        `a registration with ${fits}`,
        REGISTRATION_DEADLINE_MS,
      ),

    /** Launches the client, and gives its registration. */
    async start(options = {}) {
      session.program = await launch(t, client, {
        url: session.wire.url,
        endpoint: ENDPOINT,
        lifetimeSeconds: LIFETIME_SECONDS,
        ...options,
      });
      return session.registration();
    },

    /** Has the client raise its counter by one, and gives the new value. */
    async count() {
      const next = (await session.read(client.counter.path)) + 1;
      await client.counter.raise(session, next);
      await eventually(async () => (await session.read(client.counter.path)) === next);
      return next;
    },
  };
  return session;
}
