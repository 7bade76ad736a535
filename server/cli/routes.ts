import type { ServerRoute } from '@hapi/hapi';
import { deviceObjectRoutes } from '../console/device-objects.js';
import { facesRoutes } from '../console/faces.js';
import { portsRoute } from '../console/ports.js';
import { consoleRoutes } from '../console/routes.js';
import { bootstrapRoutes } from '../http/bootstrap/routes.js';
import { deliveryRoutes } from '../http/deliveries.js';
import { eventsRoute } from '../http/events/route.js';
import { firmwareRoutes } from '../http/firmware/routes.js';
import { fleetRoute } from '../http/fleet.js';
import { healthRoute } from '../http/health.js';
import { historyRoutes } from '../http/history/routes.js';
import type { FigureSources } from '../http/metrics/figures.js';
import { metricsRoute } from '../http/metrics/route.js';
import { nodesRoute } from '../http/nodes/route.js';
import { objectRoutes } from '../http/objects.js';
import { openApiRoute } from '../http/openapi/route.js';
import { packetPreviewRoute } from '../http/packet-preview.js';
import { restRoutes } from '../http/rest/routes.js';
import { securityRoutes } from '../http/security/routes.js';
import { traceRoutes } from '../http/trace/routes.js';
import type { HttpParts } from './http.js';
import type { Settings } from './settings.js';

/** Every route but the enforcer's own. */
export function fleetRoutes(
  { store, jobs, fleet, deliveries, dtlsState, faces }: HttpParts,
  { timeZone, host, coapPort, maxFirmwareBytes }: Settings,
  { streams, httpResponses }: Pick<FigureSources, 'streams' | 'httpResponses'>,
): ServerRoute[] {
  const checks = { storage: () => store.fault(), jobs: () => jobs.queue.fault() };
  return [
    healthRoute(checks),
    metricsRoute({ fleet, store, streams, dtlsState, checks, httpResponses }),
    openApiRoute(),
    ...consoleRoutes(),
    ...deviceObjectRoutes(fleet.clients),
    portsRoute({ host, coapPort }, fleet.bootstraps.book.ownUris, dtlsState),
    ...facesRoutes(faces),
    ...restRoutes(fleet),
    eventsRoute(fleet.events, streams),
    ...traceRoutes(fleet, streams),
    fleetRoute(fleet, store.deliveries),
    nodesRoute(fleet, store.cluster),
    packetPreviewRoute(fleet.clients),
    ...deliveryRoutes(deliveries),
    ...bootstrapRoutes(fleet),
    ...securityRoutes({ credentials: fleet.credentials, dtlsState }),
    ...firmwareRoutes(fleet.firmware, maxFirmwareBytes),
    ...objectRoutes(fleet.objects),
    ...historyRoutes({ history: fleet.history, timeZone }),
  ];
}
