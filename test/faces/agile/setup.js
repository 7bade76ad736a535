import { once } from 'node:events';
import { WebSocket } from 'ws';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { AS_ADMIN, basic } from '../../helpers/api.js';
import { eventually } from '../../helpers/basics.js';
import { apiAt, startScampi } from '../../helpers/scampi.js';

export const PROTOCOL = 'org.eclipse.agail.protocol.LwM2M';
export const ENV = { SCAMPI_FACES: 'agile', SCAMPI_AUTO_OBSERVE: '' };

/** Gives `{ socket, records, closed }`, or `{ status }` where the handshake is refused. */
export function openSocket(httpUrl, path, headers = AS_ADMIN) {
  const url = `${httpUrl.replace('http', 'ws')}/agile-core/ws/device/${path}`;
  const socket = new WebSocket(url, { headers });
  const records = [];
  socket.on('message', (data) => records.push(JSON.parse(data)));
  return new Promise((resolve, reject) => {
    socket.on('error', reject);
    socket.on('unexpected-response', (_, response) =>
      resolve({ status: response.resume().statusCode }),
    );
    socket.on('open', () =>
      resolve({ socket, records, closed: once(socket, 'close').then(([code]) => code) }),
    );
  });
}

/** A server with only this face, which observes nothing by itself. */
export async function startAgile(t, env) {
  const spots = [];
  t.teardown(() => Promise.all(spots.map((spot) => spot.stop())));
  const scampi = await startScampi(t, { ...ENV, ...env });
  const observed = async (endpoint) =>
    (await scampi.api.get(`/api/rest/${endpoint}/observations`)).body
      .filter(({ status }) => status === 'ACTIVE')
      .map(({ resource }) => resource);
  return Object.assign(scampi, {
    agile: apiAt(() => `${scampi.httpUrl}/agile-core/api`),
    socket: (path, headers) => openSocket(scampi.httpUrl, path, headers),
    observed,
    /** Waits until just these resources are observed. */
    observes: (endpoint, ...resources) =>
      eventually(async () => `${await observed(endpoint)}` === `${resources}`, `${resources}`),
    async spot(endpoint, options) {
      const { coapUrl: serverUrl, clock } = scampi;
      const still = { intervalSeconds: 0, lifetimeSeconds: 100_000 };
      const spot = new SimulatedDevice({ endpoint, serverUrl, clock, ...still, ...options });
      spots.push(spot);
      await spot.start();
      return spot;
    },
    /** Gives its headers. */
    async account(name, role, endpoints) {
      const password = 'a password of its own';
      const made = await scampi.api.post('/api/accounts', { name, password, role, endpoints });
      if (made.status >= 300) throw new Error(JSON.stringify(made.body));
      return { authorization: basic(name, password) };
    },
  });
}
