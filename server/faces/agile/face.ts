import type { Face, FaceParts } from '../common/face.js';
import { openGateway } from './devices/gateway.js';
import { deviceRoutes } from './http/device.js';
import { deviceManagerRoutes, protocolManagerRoutes } from './http/managers.js';
import { Sockets } from './http/sockets.js';

export interface AgileSettings {
  corsOrigins: readonly string[];
  dbusAddress?: readonly string[];
  shieldEndpoint?: string;
}

/** The API of an AGILE gateway, whose devices are the LwM2M clients. */
export async function agileFace(parts: FaceParts, settings: AgileSettings): Promise<Face> {
  const gateway = await openGateway(parts);
  const { deviceManager, protocolManager } = gateway;
  const webSockets = new Sockets(deviceManager, parts.clock, settings.corsOrigins);
  const { dbusAddress, shieldEndpoint } = settings;
  const bus =
    dbusAddress &&
    (await import('./bus/index.js')).busSide(parts, gateway, dbusAddress, shieldEndpoint);
  return {
    prefix: '/agile-core',
    leaderTakes: 'none',
    start: () => bus?.start(),
    async stop() {
      await bus?.stop();
      gateway.stop();
    },
    routes: [
      ...deviceManagerRoutes(deviceManager),
      ...deviceRoutes(deviceManager),
      ...protocolManagerRoutes(protocolManager),
      webSockets.route,
    ],
    webSockets,
  };
}
