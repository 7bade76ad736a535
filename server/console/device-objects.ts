import type { ServerRoute } from '@hapi/hapi';
import type { CachedResult, Clients } from '../fleet/clients.js';
import { linkMessage } from '../fleet/messages.js';
import { deviceRoutes } from '../http/rest/device-route.js';
import { NotFoundError } from '../support/errors.js';

/** `/api/objects` is for admins, and does not say which version holds for a client. */
export const deviceObjectRoutes = (clients: Clients): ServerRoute[] =>
  deviceRoutes({
    method: 'GET',
    template: '/{ep}/objects',
    description: "A client's objects with their definitions and last values; never contacts it",
    async handle({ endpoint }) {
      await clients.requireKnown(endpoint);
      const values = await lastValues(clients, endpoint);
      const model = clients.modelOf(endpoint);
      const isRegistered = clients.isRegistered(endpoint);
      const ids = isRegistered ? announcedIds(clients, endpoint) : values.map(({ oID }) => oID!);
      return ascending(ids).map((id) => {
        const definition = model.object(id);
        const own = values.filter(({ oID }) => oID === id);
        const announced = model.instances(id);
        const resourceIds = [
          ...(definition?.resources.keys() ?? []),
          ...own.map(({ rID }) => rID!),
        ];
        return {
          id,
          name: definition?.name,
          instances: ascending(announced.length > 0 ? announced : own.map(({ iID }) => iID!)),
          resources: ascending(resourceIds).map((rID) => model.resource(id, rID) ?? { id: rID }),
          values: own,
        };
      });
    },
  });

const ascending = (ids: readonly number[]): number[] => [...new Set(ids)].sort((a, b) => a - b);

function announcedIds(clients: Clients, endpoint: string): number[] {
  const { links } = clients.registered(endpoint);
  return links.links.flatMap((link) => linkMessage(link, links).objectId ?? []);
}

async function lastValues(clients: Clients, endpoint: string): Promise<CachedResult[]> {
  try {
    return [await clients.cached(endpoint, [], false)].flat();
  } catch (error) {
    if (error instanceof NotFoundError) return [];
    throw error;
  }
}
