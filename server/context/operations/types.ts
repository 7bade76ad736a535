import { EXPIRY_ATTRIBUTE } from '../attributes.js';
import type { Broker } from '../broker.js';
import type { Scope } from '../tenancy.js';
import { scan } from './scan.js';

export interface EntityType {
  readonly type: string;
  /** Of the entities. */
  count: number;
  /** By name, the types that an attribute has among them. */
  readonly attributes: Map<string, Set<string>>;
}

/**
 * The types of the stored entities by name, with the attributes that providers offer too.
 * @param only narrows the list to that one
 */
export async function entityTypes(
  broker: Broker,
  scope: Scope,
  only?: string,
): Promise<EntityType[]> {
  const types = new Map<string, EntityType>();
  await scan(broker.entities.within(scope, { type: only }), (entity) => {
    const { type } = entity;
    if (!types.has(type)) types.set(type, { type, count: 0, attributes: new Map() });
    const summary = types.get(type)!;
    summary.count++;
    const offered = broker.providers.flatMap((provider) => provider.offered?.(entity) ?? []);
    for (const { name, type } of [...entity.attributes, ...offered]) {
      if (name === EXPIRY_ATTRIBUTE) continue;
      summary.attributes.set(name, (summary.attributes.get(name) ?? new Set<string>()).add(type));
    }
  });
  return [...types.keys()].sort().map((type) => types.get(type)!);
}
