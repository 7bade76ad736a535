import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Server } from '@hapi/hapi';
import { withDeadline } from '../support/in-flight.js';
import { Dispatcher } from '../../workers/delivery/index.js';
import { Accounts } from '../enforcer/accounts.js';
import type { Action } from '../enforcer/action.js';
import { builtInDecision } from '../enforcer/decision.js';
import { Deliveries } from '../fleet/deliveries.js';
import { Fleet } from '../fleet/fleet.js';
import { Tunnel } from '../http/nodes/tunnel.js';
import { ObjectCatalog } from '../lwm2m/objects/catalog.js';
import { StartupError, UnavailableError } from '../support/errors.js';
import { type Context, type OnStop, reachableUrl } from './context.js';
import { guardDevicePorts, openDevicePorts } from './device-ports.js';
import { openFaces } from './faces.js';
import { startHttp } from './http.js';
import { startJobs } from './jobs.js';
import { Leadership } from './leadership.js';
import { logMembers, openLink, openServerStore } from './node.js';
import type { Settings } from './settings.js';

/** How long a stop waits for devices to answer, and then for HTTP callers to take their answers. */
const GRACE_MS = 3000;

export interface RunningServer {
  http: Server;
  httpUrl: string;
  /** The faces' own ports, by the names of their settings. */
  facePorts: Record<string, number>;
  coapUrl: string;
  /** Absent while DTLS is off. */
  coapsUrl: string | undefined;
  /** The admin's password, where this start has made it up. */
  madePassword: string | undefined;
  /** Absent on SQLite. */
  nodeId: number | undefined;
  /** Resolves, with the reason, if it can no longer serve as a node, and has to start anew. */
  lost: Promise<string>;
  /** Finishes what is in flight, waiting so long for devices at most. */
  stop(graceMs?: number): Promise<void>;
}

/** Wires the parts together and starts them. Throws a `StartupError`, and leaves nothing open. */
export async function startServer(context: Context): Promise<RunningServer> {
  const closers: (() => Promise<unknown>)[] = [];
  const closeAll = async (): Promise<void> => {
    for (const close of closers.splice(0).reverse()) await close();
  };
  try {
    const { fleet, leadership, ...server } = await startParts(
      context,
      (close) => void closers.push(close),
    );
    async function stop(graceMs = GRACE_MS): Promise<void> {
      await leadership.stop();
      const httpStopped = server.http.stop({ timeout: graceMs + GRACE_MS });
      await withDeadline(fleet.drain(), graceMs).catch(() => {});
      await fleet.stop();
      await httpStopped;
      await closeAll();
    }
    let stopping: Promise<void> | undefined;
    return { ...server, stop: (graceMs) => (stopping ??= stop(graceMs)) };
  } catch (error) {
    await closeAll();
    if (!(error instanceof UnavailableError)) throw error;
    if (context.settings.databaseUrl) throw new StartupError(error.message);
    throw new StartupError(
      `${error.message}: make room in ${context.settings.dataDir}, or mend it`,
    );
  }
}

async function startParts(
  context: Context,
  onStop: OnStop,
): Promise<Omit<RunningServer, 'stop'> & { fleet: Fleet; leadership: Leadership }> {
  const { settings, clock, logger } = context;

  // First to open and last to close: some devices give up for good when a port is unreachable.
  const ports = await openDevicePorts(context, onStop);
  const [coapUrl, coapsUrl] = [ports.clear.url, ports.secure?.url];

  const store = await openServerStore(context, ports.clear.udp.port);
  onStop(() => store.close());
  const { cluster } = store;
  const leadership = new Leadership(cluster);
  if (cluster) logMembers(cluster, logger);

  const jobs = await startJobs(context, 'server');
  const { queue, secrets, guard } = jobs;
  const dispatcher = new Dispatcher({ outbox: store.outbox, queue, clock, logger });
  onStop(() => queue.close());
  onStop(() => Promise.all([dispatcher.stop(), jobs.stopDeliveries()]));

  const link = await openLink(context, { cluster, secrets }, onStop);
  const tunnel = link && new Tunnel(link);
  if (tunnel) onStop(() => tunnel.drain());

  const catalog = new ObjectCatalog();
  const { autoObserve, awakeSeconds } = settings;
  const { dtlsState, ...access } = await guardDevicePorts(
    context,
    { ports, store, secrets },
    onStop,
  );
  const parts = { ...access, store, jobs: queue, catalog, secrets, guard, clock, logger };
  const ownUris = reachableUrl(coapUrl) === coapUrl ? { clear: coapUrl, secure: coapsUrl } : {};
  const objectsDir = objectsDirOf(settings);
  const firmware = {
    firmwareDir: join(settings.dataDir, 'firmware'),
    ownAddress: {
      host: settings.publicHost ?? (ownUris.clear && settings.host),
      ports: {
        coap: access.gate.admitsClear ? ports.clear.udp.port : undefined,
        coaps: ports.secure?.udp.port,
      },
    },
  };
  const fleet = new Fleet({
    ...parts,
    ...firmware,
    link,
    autoObserve,
    awakeSeconds,
    objectsDir,
    ownUris,
  });
  const accounts = await Accounts.load(store.accounts, cluster);
  function accountMay(name: string, action: Action): boolean {
    const account = accounts.find(name);
    return !!account && builtInDecision(account, action);
  }
  const core = { store, fleet, secrets, guard, accountMay, dispatcher };
  const faces = await openFaces(context, core, onStop);
  onStop(() => fleet.stop());
  await fleet.restore();
  await leadership.start(async () => {
    await fleet.firmware.restore();
    for (const face of faces.faces) await face.lead?.();
    await dispatcher.start();
  });
  fleet.start();
  for (const face of faces.faces) await face.start?.();
  const deliveries = new Deliveries({ store: store.deliveries, dispatcher, clock });

  const { httpUrl, ...running } = await startHttp(
    context,
    { store, accounts, jobs, fleet, deliveries, dtlsState, faces, dispatcher, tunnel, leadership },
    onStop,
  );
  fleet.firmware.start(httpUrl);
  const node = { nodeId: cluster?.nodeId, lost: leadership.lost, leadership };
  return { ...running, ...node, fleet, httpUrl, coapUrl, coapsUrl };
}

function objectsDirOf({ objectsDir, dataDir }: Settings): string {
  if (objectsDir === undefined) return join(dataDir, 'objects');
  if (statSync(objectsDir, { throwIfNoEntry: false })?.isDirectory()) return objectsDir;
  throw new StartupError(`${objectsDir} is no folder: make it, or change SCAMPI_OBJECTS_DIR`);
}
