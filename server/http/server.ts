import {
  server as hapiServer,
  type Server,
  type ServerRegisterPluginObject,
  type Plugin,
  type ServerRoute,
} from '@hapi/hapi';
import { type EnforcerOptions, enforcerPlugin } from '../enforcer/plugin.js';
import { explainError, nameInvalidField } from './errors.js';
import { logRequests } from './request-log.js';
import { upgradingListener } from './upgrades.js';

export interface HttpServerOptions extends EnforcerOptions {
  host: string;
  port: number;
  routes: ServerRoute[];
  /** Their `onPreResponse` hooks come last, and see each answer and error as it will be sent. */
  plugins?: readonly (Plugin<void> | ServerRegisterPluginObject<unknown>)[];
  /** Its hooks come before the enforcer's. */
  firstPlugin?: Plugin<void>;
  /** In PEM. With them, the port serves HTTPS alone. */
  tls?: { cert: string; key: string };
  /** Below these paths, a handler may take over the connection of a WebSocket handshake. */
  webSocketPaths?: readonly string[];
}

/** The hapi server with the conventions that hold for every route. It is not yet listening. */
export async function createHttpServer(options: HttpServerOptions): Promise<Server> {
  const {
    host,
    port,
    tls,
    routes,
    plugins = [],
    firstPlugin,
    webSocketPaths = [],
    ...enforcer
  } = options;
  const server = hapiServer({
    host,
    port,
    tls,
    ...(webSocketPaths.length > 0 && { listener: upgradingListener(webSocketPaths, tls) }),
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
  logRequests(server, enforcer.logger);
  if (firstPlugin) await server.register(firstPlugin);
  await server.register({ plugin: enforcerPlugin, options: enforcer });
  for (const plugin of plugins) await server.register(plugin as Plugin<void>);
  server.route(routes);
  return server;
}
