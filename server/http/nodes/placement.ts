// Any node takes any request. A few need what only one node has, and are passed on to that one.
import type { Request } from '@hapi/hapi';
import type { Fleet } from '../../fleet/fleet.js';

declare module '@hapi/hapi' {
  interface RouteOptionsApp {
    /** Of a face's route: it needs the leader. */
    runsOnLeader?: boolean;
  }
}

/** They answer while the database is away, and so from what the node knows. */
const UNSHARED = /^\/(health|metrics|console\/.*|openapi\.json)?$/;
/** Campaigns and the tries of deliveries live there. */
const OF_LEADER = /^\/api\/(firmware|campaigns|fw|deliveries)(\/|$)/;
/** A change is checked against all others of its kind, so one node makes them. */
const CHANGED_BY_LEADER = /^\/api\/(security|bootstrap|objects)(\/|$)/;
/** Only the node that holds a device sees its messages, and how far an exchange is. */
const OF_HOLDER =
  /^\/api\/(trace\/|requests\/|bootstrap\/\{ep\}\/|rest\/.*\/(co|observe|observes|observations|requests)(\/|$))/;

export const needsDatabase = ({ route }: Request): boolean => !UNSHARED.test(route.path);

export function needsLeader({ route, method }: Request): boolean {
  const { path, settings } = route;
  if (settings.app?.runsOnLeader || OF_LEADER.test(path)) return true;
  return method !== 'get' && CHANGED_BY_LEADER.test(path) && !OF_HOLDER.test(path);
}

/** The other node that holds the device of such a request. */
export function holderFor({ route, params }: Request, fleet: Fleet): number | undefined {
  if (!OF_HOLDER.test(route.path)) return undefined;
  const { ep, requestId = '' } = params as Partial<Record<string, string>>;
  const endpoint = ep ?? fleet.requests.endpointOf(requestId);
  return (endpoint !== undefined && fleet.clients.find(endpoint)?.otherNode) || undefined;
}
