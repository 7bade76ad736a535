import type { Server } from '@hapi/hapi';
import type { Store } from '../../db/store.js';
import { formatAddress } from '../coap/transport.js';
import { Accounts } from '../enforcer/accounts.js';
import type { Fleet } from '../fleet/fleet.js';
import { createHttpServer } from '../http/server.js';
import { explainBindError } from './bind-error.js';
import type { Context } from './context.js';
import { edgePlugins } from './edge.js';
import type { Jobs } from './jobs.js';
import { fleetRoutes } from './routes.js';

export interface HttpParts {
  store: Store;
  jobs: Jobs;
  fleet: Fleet;
}

export interface RunningHttp {
  http: Server;
  httpUrl: string;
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
  const { host, httpPort } = settings;
  const accounts = await Accounts.load(parts.store.accounts);
  if (settings.adminPassword) await accounts.ensureAdmin(settings.adminPassword);
  const routes = fleetRoutes(parts, settings);
  const plugins = await edgePlugins(context, { guard: parts.jobs.guard, routes, accounts });
  const http = await createHttpServer({
    host,
    port: httpPort,
    routes,
    plugins,
    accounts,
    clock,
    logger,
  });
  onStop(() => http.stop());
  await http.start().catch(explainBindError('TCP', host, httpPort, 'SCAMPI_HTTP_PORT'));

  // Last, so that a start that fails does not use up the one time that it is shown.
  const madePassword = await accounts.ensureAdmin(undefined);
  const httpUrl = `http://${formatAddress({ address: host, port: Number(http.info.port) })}`;
  return { http, httpUrl, madePassword };
}
