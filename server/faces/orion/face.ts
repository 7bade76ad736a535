import type { ContextServices } from '../../context/services.js';
import type { Face, FaceParts } from '../common/face.js';
import { explainV2 } from './errors.js';
import { PREFIX } from './prefix.js';
import { aboutRoutes } from './v2/about.js';
import { attributeRoutes } from './v2/attributes.js';
import { batchRoutes } from './v2/batch.js';
import { entityRoutes } from './v2/entities.js';
import { typeRoutes } from './v2/types.js';
import { valueRoutes } from './v2/values.js';

/** NGSI v2 and v1 on the embedded broker. */
export function orionFace(parts: FaceParts, context: ContextServices): Face {
  const { broker } = context;
  return {
    prefix: PREFIX,
    routes: [
      ...aboutRoutes(),
      ...entityRoutes(broker),
      ...attributeRoutes(broker),
      ...valueRoutes(broker),
      ...typeRoutes(broker),
      ...batchRoutes(broker),
    ],
    explain: explainV2,
  };
}
