import type { AttributeValue } from '../../../db/context-records.js';
import { withFreshState } from '../../support/errors.js';
import { named } from '../attributes.js';
import type { Broker } from '../broker.js';
import type { Cause } from '../cause.js';
import { ContextError } from '../errors.js';
import { DEFAULT_TYPE } from '../ngsi/v2-reader.js';
import type { Claim } from '../provider.js';
import { checkAttributeCount } from '../transaction.js';
import { Draft, storedKey, type Update } from './draft.js';
import { prepareBatch } from './prepare.js';
import { scan } from './scan.js';

export { MisfitError } from './misfits.js';
export type { Update, UpdateAction } from './draft.js';

/** A batch is applied in one turn of the event loop, during which no device is answered. */
export const MAX_BATCH_ENTITIES = 5000;
const SENT_AT_ONCE = 16;

export const BATCH_ACTIONS = ['append', 'appendStrict', 'update', 'replace', 'delete'] as const;

/** Takes `APPEND_STRICT` for `appendStrict`, and so on, in any letter case. */
export function parseAction(text: string): (typeof BATCH_ACTIONS)[number] | undefined {
  const word = text.replace('_', '').toLowerCase();
  return BATCH_ACTIONS.find((action) => action.toLowerCase() === word);
}

/** Rejects where the caller may not write to one of these devices. */
export type Authorize = (endpoints: string[]) => Promise<void>;

interface Forwarding {
  claim: Claim;
  values: AttributeValue[];
}

/**
 * Does an update, all or nothing, and resolves once it is stored. Providers get their part first,
 * since that cannot be taken back. Throws a `ContextError`: a `MisfitError` where an entity or an
 * attribute is missing, or is there and must not be.
 */
export async function updateEntities(
  broker: Broker,
  update: Update,
  cause: Cause,
  authorize: Authorize,
): Promise<void> {
  if (update.entities.length > MAX_BATCH_ENTITIES) {
    const limit = `A batch may have ${MAX_BATCH_ENTITIES} entities`;
    throw new ContextError('NoResourcesAvailable', limit);
  }
  for (const { attributes } of update.entities) checkAttributeCount(attributes);
  const forwardings: Forwarding[][] = [];
  function ask(given: Update['entities'][number]): void {
    forwardings.push(claimsOn(broker, update, given, cause));
  }
  if (update.entities.length > 1) {
    // A removal fires nothing.
    if (update.action !== 'delete') await prepareBatch(broker, update);
    await scan(update.entities, ask, 1);
  } else {
    update.entities.forEach(ask);
  }

  const claimed = forwardings.map((list) => list.flatMap(({ claim }) => claim.names));
  let draft: Draft | undefined = new Draft(broker, update, claimed, cause);
  if (claimed.some((names) => names.length > 0)) {
    if (update.action === 'create') {
      const reason = `A new entity cannot hold what its device provides: ${claimed.flat().join(', ')}`;
      throw new ContextError('Unprocessable', reason);
    }
    await forward(forwardings.flat(), cause, authorize);
    // The first has shown that the update fits, but a transaction cannot wait.
    draft = undefined;
  }
  // Another node may have fired a one-shot or a throttled subscription at the same time.
  await withFreshState(() => {
    const next = draft ?? new Draft(broker, update, claimed, cause);
    draft = undefined;
    return next.commit();
  });
}

/**
 * As in Orion, only the action `update` reaches a registered provider. But no action stores a value
 * in front of a device's attribute, which could then never be reached again.
 */
function claimsOn(
  broker: Broker,
  { place, action }: Update,
  given: Update['entities'][number],
  cause: Cause,
): Forwarding[] {
  if (action === 'delete' || broker.providers.length === 0) return [];
  const key =
    action === 'create'
      ? { ...place, id: given.id, type: given.type ?? DEFAULT_TYPE }
      : (storedKey(broker, place, given) ?? { ...place, id: given.id, type: given.type ?? '' });
  const stored = broker.entities.find(key)?.attributes;
  let open = given.attributes.filter(({ name }) => !named(stored, name));
  const forwardings: Forwarding[] = [];
  for (const provider of broker.providers) {
    const names = open.map(({ name }) => name);
    for (const claim of names.length > 0 ? provider.claim(key, names, cause) : []) {
      if (action !== 'update' && claim.endpoint === undefined) continue;
      forwardings.push({ claim, values: open.filter(({ name }) => claim.names.includes(name)) });
      open = open.filter(({ name }) => !claim.names.includes(name));
    }
  }
  return forwardings;
}

async function forward(all: Forwarding[], cause: Cause, authorize: Authorize): Promise<void> {
  const endpoints = new Set(all.flatMap(({ claim }) => claim.endpoint ?? []));
  if (endpoints.size > 0) await authorize([...endpoints]);
  for (let start = 0; start < all.length; start += SENT_AT_ONCE) {
    const some = all.slice(start, start + SENT_AT_ONCE);
    await Promise.all(some.map(({ claim, values }) => claim.send(values, cause)));
  }
}
