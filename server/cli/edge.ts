import type { Plugin, ServerRoute } from '@hapi/hapi';
import type { AddressGuard } from '../../workers/outbound/address-guard.js';
import type { Accounts } from '../enforcer/accounts.js';
import { corsPlugin, Origins } from '../enforcer/cors.js';
import type { Context } from './context.js';

export interface EdgeParts {
  guard: AddressGuard;
  /** Scampi's own routes, whose names no service may take. */
  routes: readonly ServerRoute[];
  /** Their passwords are kept from whitelisted services too. */
  accounts: Accounts;
}

/** CORS, and the proxy where a file is set. Throws a `StartupError` for a wrong file. */
export async function edgePlugins(
  { settings, clock, logger }: Context,
  { guard, routes, accounts }: EdgeParts,
): Promise<Plugin<void>[]> {
  const origins = new Origins(settings.corsOrigins);
  const cors = corsPlugin(origins);
  if (settings.enforcerFile === undefined) return [cors];

  const { readSpecFile } = await import('../enforcer/proxy/spec-file.js');
  const { proxyPlugin } = await import('../enforcer/proxy/plugin.js');
  const ownNames = new Set(routes.map(({ path }) => path.split('/')[1]!));
  const services = readSpecFile(settings.enforcerFile, ownNames);
  return [cors, proxyPlugin({ services, origins, accounts, guard, clock, logger })];
}
