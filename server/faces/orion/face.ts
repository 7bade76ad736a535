import type { ContextServices } from '../../context/services.js';
import type { Face, FaceParts } from '../common/face.js';
import { explainV2, isV1 } from './errors.js';
import { PREFIX } from './prefix.js';
import { ngsiV1Routes } from './v1/routes.js';
import { explainV1 } from './v1/status.js';
import { aboutRoutes } from './v2/about.js';
import { attributeRoutes } from './v2/attributes.js';
import { batchRoutes } from './v2/batch.js';
import { entityRoutes } from './v2/entities.js';
import { registrationRoutes } from './v2/registrations/routes.js';
import { subscriptionRoutes } from './v2/subscriptions/routes.js';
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
      ...subscriptionRoutes(context.subscriptions),
      ...registrationRoutes(context.registrations),
      ...ngsiV1Routes(context, parts.clock),
    ],
    omitsCharset: true,
    explain: (refusal, request) => (isV1(request) ? explainV1 : explainV2)(refusal, request),
  };
}
