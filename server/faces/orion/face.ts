import type { ContextServices } from '../../context/services.js';
import type { Face, FaceParts } from '../common/face.js';

export const PREFIX = '/orion';

/** NGSI v2 and v1 on the embedded broker. */
export function orionFace(parts: FaceParts, context: ContextServices): Face {
  return {
    prefix: PREFIX,
    routes: [],
  };
}
