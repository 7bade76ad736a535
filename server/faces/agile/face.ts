import type { Face, FaceParts } from '../common/face.js';
import { openGateway } from './devices/gateway.js';

export interface AgileSettings {
  dbusAddress?: readonly string[];
  shieldEndpoint?: string;
}

/** The API of an AGILE gateway, whose devices are the LwM2M clients. */
export async function agileFace(parts: FaceParts, settings: AgileSettings): Promise<Face> {
  const gateway = await openGateway(parts);
  const { dbusAddress, shieldEndpoint } = settings;
  const bus =
    dbusAddress &&
    (await import('./bus/index.js')).busSide(parts, gateway, dbusAddress, shieldEndpoint);
  return {
    prefix: '/agile-core',
    start: () => bus?.start(),
    stop: () => bus?.stop(),
    routes: [],
  };
}
