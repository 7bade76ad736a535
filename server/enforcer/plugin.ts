import Boom from '@hapi/boom';
import type { Plugin, Request, Server } from '@hapi/hapi';
import type { Clock } from '../support/clock.js';
import { StartupError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import type { Accounts } from './accounts.js';
import { Audit } from './audit.js';
import { Authenticator } from './authenticator.js';
import { actionOf, declarationFault } from './declaration.js';
import { type OutsideOptions, OutsideServices } from './outside.js';
import { accountRoutes } from './routes/accounts.js';
import { auditRoute, type AuditRouteOptions } from './routes/audit.js';
import { tokenRoutes } from './routes/tokens.js';
import { findVisit, Visit } from './visit.js';

export interface EnforcerOptions {
  accounts: Accounts;
  /** Without it nothing is audited, and so there are no routes for accounts and tokens either. */
  audit?: AuditRouteOptions;
  /** Without it, only accounts get in. */
  outside?: OutsideOptions;
  clock: Clock;
  logger: Logger;
}

/** Authenticates each request, turns it into an action, and has that decided. */
export const enforcerPlugin: Plugin<EnforcerOptions> = {
  name: 'enforcer',

  register(server, options) {
    const { accounts, clock, logger } = options;
    const audit = new Audit(options.audit?.store, clock, logger);
    const outside = options.outside && new OutsideServices(options.outside, clock, logger);
    const authenticator = new Authenticator({ accounts, audit, outside, clock, logger });

    if (options.audit) {
      const parts = { accounts, authenticator, clock };
      server.route([
        ...accountRoutes(parts),
        ...tokenRoutes(parts),
        auditRoute(audit, options.audit),
      ]);
    }

    server.ext('onPreStart', checkDeclarations);
    server.ext('onPostStop', () => {
      outside?.close();
      return audit.flush();
    });

    // Not an auth strategy, which a route could switch off. No byte of the body is read by now.
    server.ext('onPreAuth', async (request, h) => {
      const declaration = request.route.settings.plugins?.enforcer;
      if (declaration === 'open') return h.continue;

      const visit = Visit.begin(request, await authenticator.identify(request), audit);
      if (!declaration) throw Boom.forbidden('This route declares no action');
      if (declaration !== 'deferred') await visit.authorize([actionOf(declaration, request)]);
      return h.continue;
    });

    server.ext('onPreHandler', async (request, h) => {
      if (request.method !== 'get') await findVisit(request)?.confirm();
      return h.continue;
    });

    server.ext('onPreResponse', (request, h) => {
      const { response, route } = request;
      const visit = findVisit(request);
      // Such as those of the proxy and of CORS. A device's or a service's own 403 is no Boom.
      if (Boom.isBoom(response, 403)) {
        if (visit) visit.recordRefusal(response);
        else audit.refusal(request, response);
      }
      if (!visit || visit.isAuthorized || isFailure(request.response)) return h.continue;
      logger.error({ route: route.path }, 'A handler answered without calling authorize');
      // No Boom, after which hapi would skip the later hooks.
      return h.response(Boom.internal().output.payload).code(500);
    });
  },
};

function isFailure(response: Request['response']): boolean {
  return Boom.isBoom(response) || response.statusCode >= 400;
}

function checkDeclarations(server: Server): void {
  const faults = server.table().flatMap((route) => {
    const fault = declarationFault(route);
    return fault ? [`${route.method.toUpperCase()} ${route.path} ${fault}`] : [];
  });
  if (faults.length > 0) {
    throw new StartupError(`${faults.join('; ')}: set options.plugins.enforcer of the route`);
  }
}
