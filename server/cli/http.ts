import type { Server } from '@hapi/hapi';
import type { Store } from '../../db/store.js';
import type { Dispatcher } from '../../workers/delivery/index.js';
import type { AddressGuard } from '../../workers/outbound/address-guard.js';
import { formatAddress } from '../coap/transport.js';
import type { Accounts } from '../enforcer/accounts.js';
import type { OutsideOptions } from '../enforcer/outside.js';
import { facesPlugin, mountedRoutes } from '../faces/common/plugin.js';
import type { Deliveries } from '../fleet/deliveries.js';
import type { Fleet } from '../fleet/fleet.js';
import { Streams } from '../http/events/streams.js';
import { handTo } from '../http/memory-socket.js';
import { nodesPlugin } from '../http/nodes/plugin.js';
import type { Tunnel } from '../http/nodes/tunnel.js';
import { countResponses } from '../http/metrics/route.js';
import type { DtlsState } from '../http/security/routes.js';
import { createHttpServer } from '../http/server.js';
import { StartupError } from '../support/errors.js';
import { explainBindError } from './bind-error.js';
import type { Context } from './context.js';
import { edgePlugins } from './edge.js';
import { FacePorts } from './face-ports.js';
import type { OpenFaces } from './faces.js';
import { loadHttps } from './https.js';
import type { Jobs } from './jobs.js';
import type { Leadership } from './leadership.js';
import { fleetRoutes } from './routes.js';
import type { Settings } from './settings.js';

export interface HttpParts {
  store: Store;
  accounts: Accounts;
  jobs: Jobs;
  fleet: Fleet;
  deliveries: Deliveries;
  dtlsState: () => DtlsState;
  faces: OpenFaces;
  dispatcher: Pick<Dispatcher, 'isUnderWay'>;
  tunnel: Tunnel | undefined;
  leadership: Leadership;
}

export interface RunningHttp {
  http: Server;
  httpUrl: string;
  facePorts: Record<string, number>;
  /** The admin's password, where this start has made it up. */
  madePassword: string | undefined;
}

/** Starts the API behind its enforcer. */
export async function startHttp(
  context: Context,
  parts: HttpParts,
  onStop: (close: () => Promise<unknown>) => void,
): Promise<RunningHttp> {
  const { settings, clock, logger } = context;
  const { host, httpPort, timeZone } = settings;
  const { store, accounts, jobs, fleet, tunnel } = parts;
  const tls = loadHttps(context);
  const outside = outsideOf(settings, jobs.guard);
  if (settings.adminPassword) await accounts.ensureAdmin(settings.adminPassword);
  const streams = new Streams(clock);
  const httpResponses = {};
  const routes = fleetRoutes(parts, settings, { streams, httpResponses });
  const { faces, ports } = parts.faces;
  routes.push(...faces.flatMap(mountedRoutes));
  const plugins = await edgePlugins(context, { guard: jobs.guard, routes, accounts });
  const facePorts = new FacePorts();
  if (faces.length > 0) {
    plugins.unshift(
      facesPlugin({
        faces,
        faceAtPort: (port) => facePorts.faceAt(port),
        isOwnDelivery: (id) => parts.dispatcher.isUnderWay(id),
      }),
    );
  }
  const enforcer = { accounts, audit: { store: store.audit, timeZone }, outside, clock, logger };
  const webSocketPaths = faces.flatMap((face) =>
    face.webSockets ? face.prefix + face.webSockets.below : [],
  );
  const firstPlugin =
    store.cluster &&
    nodesPlugin({
      ...{ cluster: store.cluster, fleet, tunnel, leading: parts.leadership.ready },
      faceOf: (request) => request.plugins.faceOfPort?.name,
    });
  const served = { routes, plugins, firstPlugin, webSocketPaths };
  const http = await createHttpServer({ host, port: httpPort, tls, ...served, ...enforcer });
  countResponses(http, httpResponses);
  http.ext('onPreStop', () => streams.close());
  http.ext('onPreStop', () => faces.forEach((face) => face.webSockets?.close()));
  http.ext('onPreStop', () => facePorts.close());
  onStop(() => http.stop());
  await http.start().catch(explainBindError('TCP', host, httpPort, 'SCAMPI_HTTP_PORT'));
  await facePorts.open(http, host, ports);
  tunnel?.acceptWith((socket, { remoteAddress, face }) => {
    if (!http.listener.listening) return void socket.destroy();
    Object.assign(socket, { remoteAddress, localPort: facePorts.portOf(face) });
    handTo(http.listener, socket);
  });

  // Last, so that a start that fails does not use up the one time that it is shown.
  const madePassword = await accounts.ensureAdmin(undefined);
  const httpUrl = `${http.info.protocol}://${formatAddress({ address: host, port: Number(http.info.port) })}`;
  return { http, httpUrl, facePorts: facePorts.bound, madePassword };
}

function outsideOf(settings: Settings, guard: AddressGuard): OutsideOptions | undefined {
  const { userinfoUrl, pdpUrl, pdpTimeoutMs } = settings;
  if (userinfoUrl === undefined) return undefined;
  for (const [name, url] of [
    ['SCAMPI_USERINFO_URL', userinfoUrl],
    ['SCAMPI_PDP_URL', pdpUrl],
  ]) {
    const refusal = url && guard.refusal(new URL(url).hostname);
    if (refusal) throw new StartupError(`${name} cannot be called: ${refusal}`);
  }
  return { userinfoUrl, pdpUrl, timeoutMs: pdpTimeoutMs, guard };
}
