import { join } from 'node:path';
import type { Lifecycle, RouteOptions, ServerRoute } from '@hapi/hapi';
import type { AddressGuard } from '../../../workers/outbound/address-guard.js';
import type { ContextHistory } from '../../context/history/history.js';
import { TenantDocuments } from '../../context/tenant-documents.js';
import { PACKAGE } from '../../support/version.js';
import type { Face, FaceParts } from '../common/face.js';
import { versionRoute } from '../common/history-routes.js';
import { explain } from './errors.js';
import { countCall, intakeRoute } from './intake.js';
import { Log } from './logs/log.js';
import { logRoutes } from './logs/routes.js';
import { Metrics } from './metrics.js';
import { compileGrouping, groupingRoutes } from './naming/grouping.js';
import { mappingRoutes } from './naming/mapping-routes.js';
import { compileMappings } from './naming/mappings.js';
import { configurationOf } from './parameters/configuration.js';
import { Parameters } from './parameters/parameters.js';
import { parameterRoutes } from './parameters/routes.js';
import { outcomeOf } from './route.js';
import { SinkFolder } from './sinks/files.js';
import { Sinks } from './sinks/sinks.js';
import { statisticsRoutes } from './statistics.js';
import { Stored } from './stored.js';
import { type Remembered, subscriptionRoutes } from './subscriptions/routes.js';

const MAX_SUBSCRIPTIONS_PER_TENANT = 200;

/** Cygnus's API, and its sinks on the context history. */
export async function cygnusFace(
  parts: FaceParts & { guard: AddressGuard },
  { recorder }: ContextHistory,
  dataDir: string,
): Promise<Face> {
  const { store, secrets, guard, dispatcher } = parts;
  const stored = <Value, View>(
    name: string,
    compile: (value: Value) => View,
    empty: NoInfer<Value>,
  ) => new Stored({ store, collection: `cygnus-${name}`, noun: `set of ${name}`, empty, compile });
  const parameters = stored('parameters', configurationOf, { agent: {}, instance: {} });
  const grouping = stored('groupings', compileGrouping, { lastId: 0, rules: [] });
  const mappings = stored('mappings', compileMappings, []);
  const subscriptions = new TenantDocuments<Remembered>({
    store,
    collection: 'cygnus-subscriptions',
    noun: 'subscription',
    maxPerTenant: MAX_SUBSCRIPTIONS_PER_TENANT,
  });

  const log = new Log({ ...parts, parameters, folder: join(dataDir, 'logs') });
  const metrics = new Metrics();
  const source = { received: 0, processed: 0 };
  const folder = new SinkFolder(join(dataDir, 'cygnus'));
  const sinks = new Sinks({ ...parts, grouping, mappings, metrics, log, folder });
  parameters.onChange(() => sinks.follow(parameters.view.sinks));
  for (const part of [parameters, grouping, mappings, subscriptions, log.appenders, log.loggers]) {
    await part.restore();
  }
  recorder.listen((write, reaction) => sinks.take(write, reaction));
  dispatcher.deliverHere('sink', sinks);

  const intake = { recorder, parameters, source, metrics, log };
  const management = [
    ...statisticsRoutes({ ...parts, source, sinks, metrics }),
    ...parameterRoutes(new Parameters(parameters, secrets, guard)),
    ...groupingRoutes(grouping),
    ...mappingRoutes(mappings),
    ...subscriptionRoutes(subscriptions, parts),
    ...logRoutes(log),
  ];
  return {
    prefix: '/cygnus',
    routes: [
      intakeRoute(intake),
      {
        ...versionRoute,
        path: '/v1/version',
        handler: () => ({ success: 'true', version: PACKAGE.version }),
      },
      ...management.map((route) => logged(route, log)),
    ],
    explain,
    takesQueryInPath: true,
    // The sinks write there, and so the statistics are there.
    leaderTakes: 'all',
    onEcho: (request) => countCall(intake, request),
    stop: () => sinks.close(),
  };
}

/** By the route alone, since a query can hold a password. */
function logged(route: ServerRoute, log: Log): ServerRoute {
  const options = route.options as RouteOptions;
  const method: Lifecycle.Method = (request, h) => {
    const { status } = outcomeOf(request);
    const isChange = request.method !== 'get' && status === 200;
    const line = `${String(route.method)} ${route.path} was answered with ${status}`;
    log.write('management', isChange ? 'INFO' : 'DEBUG', line);
    return h.continue;
  };
  return { ...route, options: { ...options, ext: { ...options.ext, onPostResponse: { method } } } };
}
