import Boom from '@hapi/boom';
import type { Plugin, Server } from '@hapi/hapi';
import { StartupError } from '../support/errors.js';
import { Authenticator, type AuthenticatorOptions } from './authenticator.js';
import { builtInDecision } from './decision.js';
import { actionOf, declarationFault } from './declaration.js';

/** Authenticates each request, turns it into an action, and has that decided. */
export const enforcerPlugin: Plugin<AuthenticatorOptions> = {
  name: 'enforcer',

  register(server, options) {
    const authenticator = new Authenticator(options);

    server.ext('onPreStart', checkDeclarations);

    // Not an auth strategy, which a route could switch off. No byte of the body is read by now.
    server.ext('onPreAuth', async (request, h) => {
      const declaration = request.route.settings.plugins?.enforcer;
      if (declaration === 'open') return h.continue;

      const account = await authenticator.authenticate(request);
      if (!declaration) throw Boom.forbidden('This route declares no action');
      const action = actionOf(declaration, request);
      if (!builtInDecision(account, action)) {
        throw Boom.forbidden(`This account may not ${action.method} this ${action.entityType}`);
      }
      return h.continue;
    });
  },
};

function checkDeclarations(server: Server): void {
  const faults = server.table().flatMap((route) => {
    const fault = declarationFault(route);
    return fault ? [`${route.method.toUpperCase()} ${route.path} ${fault}`] : [];
  });
  if (faults.length > 0) {
    throw new StartupError(`${faults.join('; ')}: set options.plugins.enforcer of the route`);
  }
}
