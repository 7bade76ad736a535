import Boom from '@hapi/boom';
import type { Plugin, Server } from '@hapi/hapi';
import { StartupError } from '../support/errors.js';
import { Authenticator, type AuthenticatorOptions } from './authenticator.js';
import { actionOf, declarationFault } from './declaration.js';
import { Visit, visitOf } from './visit.js';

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
      const visit = new Visit(request, account, options.logger);
      if (declaration !== 'deferred') await visit.authorize([actionOf(declaration, request)]);
      return h.continue;
    });

    server.ext('onPreResponse', (request, h) => {
      const { response, route } = request;
      if (route.settings.plugins?.enforcer !== 'deferred' || Boom.isBoom(response))
        return h.continue;
      if (response.statusCode >= 400 || visitOf(request).isAuthorized) return h.continue;
      options.logger.error({ route: route.path }, 'A handler answered without calling authorize');
      return h.response(Boom.internal().output.payload).code(500);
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
