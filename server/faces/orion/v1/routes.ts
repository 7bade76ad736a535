import type { ServerRoute } from '@hapi/hapi';
import type { ContextServices } from '../../../context/services.js';
import type { Clock } from '../../../support/clock.js';
import { availabilityRoutes } from './availability.js';
import { entityWriteRoutes } from './entity-writes.js';
import { queryRoutes } from './queries.js';
import { registryRoutes } from './registry.js';
import { contextSubscriptionRoutes } from './subscriptions.js';
import { typeRoutes } from './types.js';
import { updateContextRoutes } from './update-context.js';

export function ngsiV1Routes(context: ContextServices, clock: Clock): ServerRoute[] {
  return [
    ...queryRoutes(context),
    ...updateContextRoutes(context.broker),
    ...entityWriteRoutes(context.broker),
    ...typeRoutes(context.broker),
    ...contextSubscriptionRoutes(context.subscriptions, clock),
    ...registryRoutes(context, clock),
    ...availabilityRoutes(context.availability, clock),
  ];
}
