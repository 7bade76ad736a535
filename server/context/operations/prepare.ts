import type { Broker } from '../broker.js';
import { ContextError } from '../errors.js';
import { DEFAULT_TYPE, type GivenEntity } from '../ngsi/v2-reader.js';
import type { Update } from './draft.js';
import { scan } from './scan.js';

const MAX_MATCHES = 500_000;

/**
 * Shows the broker's preparers the entities of a batch, with breaks in which devices are answered.
 * Rejects with a `ContextError` where too much would be left for its commit.
 */
export function prepareBatch(broker: Broker, { place, entities }: Update): Promise<void> {
  let matches = 0;
  const scope = { service: place.service, servicePaths: [place.servicePath] };
  function prepare({ id, type, attributes }: GivenEntity): void {
    const [stored] = type ? [] : broker.entities.within(scope, { ids: [id] });
    const key = { ...place, id, type: type ?? stored?.type ?? DEFAULT_TYPE };
    for (const preparer of broker.preparers) matches += preparer(key, attributes);
    if (matches <= MAX_MATCHES) return;
    const limit = `The entities of a batch may match subscriptions and rules ${MAX_MATCHES} times in all: send smaller batches`;
    throw new ContextError('NoResourcesAvailable', limit);
  }
  return scan(entities, prepare, 1);
}
