import type { Plugin, ServerRoute } from '@hapi/hapi';
import type { AddressGuard } from '../../workers/outbound/address-guard.js';
import { corsPlugin, Origins } from '../enforcer/cors.js';
import type { Context } from './context.js';

export interface EdgeParts {
  guard: AddressGuard;
  /** Scampi's own routes, whose names no service may take. */
  routes: readonly ServerRoute[];
}

/** What stands in front of the routes. */
export const edgePlugins: (context: Context, parts: EdgeParts) => Promise<Plugin<void>[]> = ({
  settings,
}) => Promise.resolve([corsPlugin(new Origins(settings.corsOrigins))]);
