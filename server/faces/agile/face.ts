import type { Face, FaceParts } from '../common/face.js';
import { openGateway } from './devices/gateway.js';

export interface AgileSettings {
  dbusAddress?: string;
  shieldEndpoint?: string;
}

/** The API of an AGILE gateway, whose devices are the LwM2M clients. */
export async function agileFace(parts: FaceParts, settings: AgileSettings): Promise<Face> {
  const gateway = await openGateway(parts);
  return {
    prefix: '/agile-core',
    routes: [],
  };
}
