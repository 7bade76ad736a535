// A delivery is judged by its tenant where it has one, and else by its device.
import type { Request } from '@hapi/hapi';
import type { DeliveryMatch, DeliveryStatus, DeliveryStore } from '../../db/store.js';
import { mayStill, readable } from '../enforcer/access.js';
import { type Action, type Method, onDevice, onService } from '../enforcer/action.js';

type Owner = Pick<DeliveryMatch, 'endpoint' | 'service'>;
type Counts = Record<DeliveryStatus, number>;

export function onOwner({ endpoint, service }: Owner, method: Method): Action {
  return service ? onService(service, method) : onDevice(endpoint, method);
}

/** Those that the caller may read, in their order. Rejects as `authorize` does. */
export async function readableDeliveries(
  request: Request,
  matches: readonly DeliveryMatch[],
): Promise<DeliveryMatch[]> {
  const ofDevices = matches.filter(({ service }) => !service);
  const shown = new Set(await readable(request, ofDevices, ({ endpoint }) => endpoint));
  const services = [...new Set(matches.flatMap(({ service }) => service ?? []))];
  const answers = await Promise.all(
    services.map((name) => mayStill(request, onService(name, 'read'))),
  );
  const own = new Set(services.filter((_, at) => answers[at]));
  return matches.filter((match) => (match.service ? own.has(match.service) : shown.has(match)));
}

/** For a caller that reads every device: all but those of the tenants that it does not reach. */
export async function countsLessOtherTenants(
  request: Request,
  store: Pick<DeliveryStore, 'counts' | 'matching'>,
): Promise<Counts> {
  if (await mayStill(request, onService('*', 'read'))) return store.counts();
  const [counts, { all, own }] = await Promise.all([store.counts(), tally(request, store, '')]);
  // Rows come and go between the two readings.
  const less = (status: DeliveryStatus): number =>
    Math.max(0, counts[status] - all[status]) + own[status];
  return { waiting: less('waiting'), dead: less('dead') };
}

/** For any caller. It reads through the whole outbox. */
export async function ownCounts(
  request: Request,
  store: Pick<DeliveryStore, 'matching'>,
): Promise<Counts> {
  return (await tally(request, store)).own;
}

async function tally(
  request: Request,
  store: Pick<DeliveryStore, 'matching'>,
  endpoint?: string,
): Promise<{ all: Counts; own: Counts }> {
  const all = { waiting: 0, dead: 0 };
  const own = { ...all };
  for await (const matches of store.matching({ endpoint })) {
    if (!request.active()) break;
    for (const { status } of matches) all[status]++;
    for (const { status } of await readableDeliveries(request, matches)) own[status]++;
  }
  return { all, own };
}
