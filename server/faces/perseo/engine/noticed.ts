import type { Attribute, Entity, EntityKey } from '../../../../db/context-records.js';
import type { Place } from '../../../context/tenancy.js';
import { MAX_ATTRIBUTES, type Reaction } from '../../../context/transaction.js';
import type { EventEntity } from '../events/event.js';
import type { Shelf } from './state.js';
import { keyOf, type StoredMap } from './stored-map.js';

const MAX_ENTITIES = 100_000;
/** Of their JSON. */
const MAX_LENGTH = 32_000_000;

export type KnownEntity = Omit<Entity, 'rank' | 'createdAt'>;

export const entityKeyOf = ({ servicePath, id, type }: EntityKey): string =>
  keyOf([servicePath, id, type]);

/** The entities that notices have told of, for no-signal rules. The limits are for each tenant. */
export class Noticed {
  readonly #shelf: Shelf;

  constructor(shelf: Shelf) {
    this.#shelf = shelf;
  }

  find(key: EntityKey): KnownEntity | undefined {
    return this.#of(key.service).get(entityKeyOf(key));
  }

  within({ service, servicePath }: Place): KnownEntity[] {
    const all = Array.from(this.#of(service).entries(), ([, entity]) => entity);
    return all.filter((entity) => entity.servicePath === servicePath);
  }

  note({ service, servicePath }: Place, entity: EventEntity, reaction: Reaction): void {
    const { time } = reaction;
    const key = { service, servicePath, id: entity.id, type: entity.type };
    const names = new Set(entity.attributes.map(({ name }) => name));
    const others = this.find(key)?.attributes.filter(({ name }) => !names.has(name)) ?? [];
    const written = entity.attributes.map((one): Attribute => ({
      ...one,
      createdAt: time,
      modifiedAt: time,
    }));
    const attributes = [...others, ...written].slice(-MAX_ATTRIBUTES);
    const entities = this.#of(service);
    entities.renew(entityKeyOf(key), { ...key, modifiedAt: time, attributes }, reaction);
    while (entities.size > MAX_ENTITIES || entities.weight > MAX_LENGTH) {
      entities.delete(entities.oldest()![0], reaction);
    }
  }

  #of(service: string): StoredMap<KnownEntity> {
    return this.#shelf.map<KnownEntity>(service, {
      ageOf: ({ modifiedAt }) => modifiedAt,
      isWeighed: true,
    });
  }
}
