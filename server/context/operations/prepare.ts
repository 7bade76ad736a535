import type { Broker } from '../broker.js';
import { DEFAULT_TYPE, type GivenEntity } from '../ngsi/v2-reader.js';
import type { Place } from '../tenancy.js';
import { scan } from './scan.js';

/** Shows the broker's preparers the entities of a batch, with breaks in which devices are answered. */
export function prepareBatch(
  broker: Broker,
  place: Place,
  entities: readonly Pick<GivenEntity, 'id' | 'type'>[],
): Promise<void> {
  const scope = { service: place.service, servicePaths: [place.servicePath] };
  function prepare({ id, type }: (typeof entities)[number]): void {
    const [stored] = type ? [] : broker.entities.within(scope, { ids: [id] });
    const key = { ...place, id, type: type ?? stored?.type ?? DEFAULT_TYPE };
    for (const preparer of broker.preparers) preparer(key);
  }
  return scan(entities, prepare, 1);
}
