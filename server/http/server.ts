import { server as hapiServer, type Server, type ServerRoute } from '@hapi/hapi';
import type { Accounts } from '../enforcer/accounts.js';
import { enforcerPlugin } from '../enforcer/plugin.js';
import type { Clock } from '../support/clock.js';
import type { Logger } from '../support/logger.js';
import { explainError, nameInvalidField } from './errors.js';
import { logRequests } from './request-log.js';

export interface HttpServerOptions {
  host: string;
  port: number;
  routes: ServerRoute[];
  accounts: Accounts;
  clock: Clock;
  logger: Logger;
}

/** The hapi server with the conventions that hold for every route. It is not yet listening. */
export async function createHttpServer(options: HttpServerOptions): Promise<Server> {
  const { host, port, routes, accounts, clock, logger } = options;
  const server = hapiServer({
    host,
    port,
    debug: false,
    router: { stripTrailingSlash: true },
    routes: {
      // Another program's cookies on the same host are none of ours, however malformed.
      state: { parse: false },
      security: { hsts: false, xss: false, noOpen: false, noSniff: true, xframe: 'deny' },
      validate: { failAction: nameInvalidField },
    },
  });
  server.ext('onPreResponse', explainError);
  logRequests(server, logger);
  await server.register({ plugin: enforcerPlugin, options: { accounts, clock, logger } });
  server.route(routes);
  return server;
}
