import type { ServerRoute } from '@hapi/hapi';
import type { DeliveryStore } from '../../db/store.js';
import { mayStill, readable } from '../enforcer/access.js';
import { type Action, LIST_ACTION } from '../enforcer/action.js';
import { TREND_STEP_MS } from '../fleet/events/trends.js';
import type { Fleet } from '../fleet/fleet.js';
import { isoMilliseconds } from '../support/dates.js';
import { countsLessOtherTenants, ownCounts } from './delivery-access.js';
import { strictQuery } from './schemas.js';

/** Reading figures of all devices together. */
export const METRICS_ACTION: Action = {
  entityId: 'self',
  entityType: 'gateway',
  field: 'actions.metrics',
  method: 'read',
};

export const fleetRoute = (fleet: Fleet, deliveries: DeliveryStore): ServerRoute => ({
  method: 'GET',
  path: '/api/fleet',
  options: {
    description: 'Counts of clients and deliveries, and the trends of the last hours',
    validate: { query: strictQuery() },
    plugins: { enforcer: LIST_ACTION },
  },
  async handler(request) {
    const { clients, trends, clock } = fleet;
    if (!(await mayStill(request, METRICS_ACTION))) {
      const own = await readable(request, clients.list(), ({ endpoint }) => endpoint);
      const counts = clients.census(clock.now(), own);
      return { ...counts, deliveries: await ownCounts(request, deliveries), trends: null };
    }
    const points = trends.points.map(({ time, ...point }) => ({
      date: isoMilliseconds(time),
      ...point,
    }));
    return {
      ...clients.census(clock.now()),
      deliveries: await countsLessOtherTenants(request, deliveries),
      trends: { stepSeconds: TREND_STEP_MS / 1000, points },
    };
  },
});
