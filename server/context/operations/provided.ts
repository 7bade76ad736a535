import type { AttributeValue, EntityKey } from '../../../db/context-records.js';
import type { Broker } from '../broker.js';
import type { ProvidedEntity, ProviderQuery } from '../provider.js';
import type { FoundEntity } from './query.js';

export interface Provided {
  /** The stored entities of the query, in their order. */
  merged: FoundEntity[];
  /** Those that are not stored anywhere in the scope. */
  unstored: FoundEntity[];
}

// Neither may hold a space.
const nameOf = ({ id, type }: Pick<EntityKey, 'id' | 'type'>): string => `${id} ${type}`;

/** Asks all providers at once. A stored value wins, and then that of the first provider. */
export async function readProviders(broker: Broker, query: ProviderQuery): Promise<Provided> {
  const answers = await Promise.all(broker.providers.map((provider) => provider.read(query)));
  const byName = new Map<string, ProvidedEntity[]>();
  for (const one of answers.flat()) {
    const known = byName.get(nameOf(one.key));
    if (known) known.push(one);
    else byName.set(nameOf(one.key), [one]);
  }

  const merged = query.stored.map((entity) => {
    // What is provided for a namesake under another path is that one's alone.
    const own = byName
      .get(nameOf(entity))
      ?.filter(({ key }) => key.servicePath === entity.servicePath || !broker.entities.find(key));
    return own ? { ...entity, attributes: firstOfEachName([entity, ...own]) } : entity;
  });
  const unstored = [...byName.values()].flatMap((parts) => {
    const { key } = parts[0]!;
    const [stored] = broker.entities.within(query.scope, { ids: [key.id], type: key.type });
    return stored ? [] : [{ ...key, attributes: firstOfEachName(parts) }];
  });
  return { merged, unstored };
}

function firstOfEachName(parts: readonly Pick<ProvidedEntity, 'attributes'>[]): AttributeValue[] {
  const byName = new Map<string, AttributeValue>();
  for (const one of parts.flatMap(({ attributes }) => attributes)) {
    if (!byName.has(one.name)) byName.set(one.name, one);
  }
  return [...byName.values()];
}
