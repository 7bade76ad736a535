import { UdpTransport } from '#dist/server/coap/udp.js';
import { ObjectCatalog } from '#dist/server/lwm2m/objects/catalog.js';
import { Lwm2mServer } from '#dist/server/lwm2m/server.js';
import { UnavailableError } from '#dist/server/support/errors.js';
import { eventually, silentLogger } from './basics.js';
import { FakeClock } from './clock.js';
import { TestDevice } from './device.js';
import { startScampi } from './scampi.js';

export const SENSOR = '</1/0>,</3/0>,</3303/0>';

/** A block option as RFC 7959 writes it: `2/1/64`. */
export function block(text) {
  const [num, more, size] = text.split('/').map(Number);
  return { num, more: more === 1, size };
}

export const blockText = (option) =>
  option && `${option.num}/${Number(option.more)}/${option.size}`;

export const text = (payload, more) => ({ contentFormat: 0, payload, ...more });

/** A Send in SenML JSON. */
export const sendOf = (records) => ({
  code: '0.02',
  uriPath: ['dp'],
  contentFormat: 110,
  payload: JSON.stringify(records),
});

/** What the server has sent a device and the test has not taken, once all before has been read. */
export async function unasked(device) {
  await device.sync();
  return device.untaken;
}

let clients = 0;

/** `startScampi`, whose `client` registers a device under a new name, with the API's view of it. */
export async function startWithClients(t, env) {
  const scampi = await startScampi(t, env);
  const body = async (path) => (await scampi.api.get(path)).body;

  function viewOf(device, ep = `spot-${++clients}`) {
    const url = `/api/rest/${encodeURIComponent(ep)}`;
    return {
      device,
      ep,
      url,
      shown: () => body(url),
      observations: () => body(`${url}/observations`),
      cached: async (path) => (await body(`/api/rest/cached/${ep}${path}`)).value,
      history: (path) => body(`/api/hist/${ep}${path}?dateFormat=iso`),
      events: () => body(`/api/hist/events/${ep}`),

      /** A waiting call, to whose requests the device gives `answers` in turn. */
      async call(method, path, content, ...answers) {
        const response = scampi.api[method](url + path, content);
        const requests = [];
        for (const answer of answers) requests.push(await device.serve(answer));
        return { ...(await response), requests, request: requests[0] };
      },
      read(path, ...answers) {
        return this.call('get', path, undefined, ...answers);
      },
      /** Answers the next Observe, and gives it once its value is stored. */
      async acceptObserve(content = text('20', { observe: 0 })) {
        const request = await device.serve(content);
        await eventually(async () => {
          const all = await this.observations();
          const isActive = all.some(({ status }) => status === 'ACTIVE');
          return isActive && (await this.cached(request.path)) !== undefined;
        }, 'the observation');
        return request;
      },
    };
  }

  return Object.assign(scampi, {
    unregistered: async (ep) => viewOf(await scampi.device(), ep),
    async client(options) {
      const client = await scampi.unregistered();
      const { code } = await client.device.register(client.ep, { lt: 86_400, ...options });
      if (code !== '2.01') throw new Error(`The Register of ${client.ep} got ${code}`);
      return client;
    },
  });
}

const SINK_METHODS = [
  ...['registered', 'updated', 'deregistered', 'sent', 'undecodable', 'notified'],
  ...['observationFailed', 'observationChanged', 'observationRemoved'],
];

/** Notes its calls. After `hold`, they stay open until `commit` or `reject`. */
function heldSink() {
  let gate;
  let settle;
  const sink = {
    calls: [],
    hold: () => void (gate = new Promise((...both) => (settle = both))),
    commit: () => (gate = void settle[0]()),
    reject: (error = new UnavailableError('The disk is full')) => (gate = void settle[1](error)),
    count: (name) => sink.calls.filter((call) => call.name === name).length,
  };
  for (const name of SINK_METHODS) {
    sink[name] = (...given) => {
      sink.calls.push({ name, given });
      return gate ?? Promise.resolve();
    };
  }
  return sink;
}

/** The LwM2M server alone, on loopback, with a sink that the test controls. */
export async function startLwm2m(t) {
  const clock = new FakeClock();
  const sink = heldSink();
  const errors = [];
  const logger = { ...silentLogger, error: (details) => errors.push(details.err) };
  const transport = await UdpTransport.bind('127.0.0.1', 0, logger);
  const catalog = new ObjectCatalog();
  const server = new Lwm2mServer({ transport, sink, catalog, clock, logger, awakeSeconds: 93 });
  server.serve();
  t.teardown(async () => {
    await server.close();
    await transport.close();
    if (errors.length > 0) throw errors[0];
  });
  const open = () => TestDevice.open(t, { coapUrl: `coap://127.0.0.1:${transport.port}` });
  const device = await open();
  await device.register('spot-1', { links: SENSOR, lt: 86_400 });
  const registration = server.registry.named('spot-1');
  return { server, sink, clock, errors, open, device, registration };
}
