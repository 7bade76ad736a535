import type { AttributeValue, Entity, EntityKey } from '../../../db/context-records.js';
import { named } from '../attributes.js';
import type { Broker } from '../broker.js';
import type { Cause } from '../cause.js';
import { ambiguousId, ContextError } from '../errors.js';
import { checkLocations } from '../filters/location.js';
import { DEFAULT_TYPE, type GivenEntity } from '../ngsi/v2-reader.js';
import type { Place } from '../tenancy.js';
import type { Transaction } from '../transaction.js';
import { checkExpiry } from './expiry.js';
import { type Misfit, MisfitError } from './misfits.js';

/** Those of a batch, and `create`, which refuses an entity that exists. */
export type UpdateAction = 'create' | 'append' | 'appendStrict' | 'update' | 'replace' | 'delete';

export interface Update {
  place: Place;
  action: UpdateAction;
  /** One with no type is the only one of its id, or else a new `Thing`. */
  entities: readonly GivenEntity[];
  /** An append does not make the entity. */
  mustExist?: boolean;
  /** What fits is stored, and the rest is then thrown as a `PartialUpdate`. */
  mayBePartial?: boolean;
  overrideMetadata?: boolean;
  /** Each attribute counts as changed. */
  forced?: boolean;
}

/** The key of the stored entity that a write means. Throws `TooManyResults`. */
export function storedKey(
  broker: Broker,
  place: Place,
  { id, type }: Pick<GivenEntity, 'id' | 'type'>,
): EntityKey | undefined {
  const scope = { service: place.service, servicePaths: [place.servicePath] };
  const [entity, namesake] = broker.entities.within(scope, { ids: [id], type });
  if (namesake) throw ambiguousId();
  return entity && { ...place, id, type: entity.type };
}

/** What an update does to the stored entities as they are now. Making one throws if it does not fit. */
export class Draft {
  readonly #broker: Broker;
  readonly #update: Update;
  readonly #transaction: Transaction;
  readonly #misfits: Misfit[] = [];
  /** By id, the types of the entities that the update has made so far. */
  readonly #madeTypes = new Map<string, string>();
  #hasEffect = false;

  /** @param claimed for each entity, the attributes that providers take */
  constructor(broker: Broker, update: Update, claimed: readonly string[][], cause: Cause) {
    this.#broker = broker;
    this.#update = update;
    this.#transaction = broker.begin(cause);
    update.entities.forEach((given, index) => this.#add(given, claimed[index]!));
    const mayGoOn = this.#misfits.length === 0 || (update.mayBePartial && this.#hasEffect);
    if (!mayGoOn) throw MisfitError.of(update, this.#misfits);
  }

  /** In the turn in which the draft was made. */
  async commit(): Promise<void> {
    await this.#transaction.commit();
    if (this.#misfits.length > 0) throw MisfitError.of(this.#update, this.#misfits, true);
  }

  #add(given: GivenEntity, claimed: readonly string[]): void {
    const { action, mustExist } = this.#update;
    const key = this.#keyOf(given);
    const entity = this.#transaction.find(key);
    const values = given.attributes.filter(({ name }) => !claimed.includes(name));
    if (claimed.length > 0) this.#hasEffect = true;
    const isAllClaimed = claimed.length > 0 && values.length === 0;
    if (isAllClaimed && action !== 'replace' && action !== 'create') return;

    if (entity) return this.#change(key, entity, given, values);
    if (!mustExist && (action === 'create' || action === 'append' || action === 'appendStrict')) {
      this.#madeTypes.set(key.id, key.type);
      return this.#put(key, values);
    }
    const names = claimed.length > 0 ? values.map(({ name }) => name) : undefined;
    this.#misfits.push({ given, names });
  }

  #change(key: EntityKey, entity: Entity, given: GivenEntity, values: AttributeValue[]): void {
    const { action } = this.#update;
    const fitting = (mustBeThere: boolean): AttributeValue[] => {
      const fits = ({ name }: AttributeValue): boolean =>
        !!named(entity.attributes, name) === mustBeThere;
      const names = values.filter((one) => !fits(one)).map(({ name }) => name);
      if (names.length > 0) this.#misfits.push({ given, names });
      return values.filter(fits);
    };
    switch (action) {
      case 'create':
        throw new ContextError('Unprocessable', 'Already Exists');
      case 'replace': {
        const gone = entity.attributes.filter(({ name }) => !named(values, name));
        return this.#put(key, values, gone);
      }
      case 'delete': {
        if (values.length === 0) return this.#transaction.remove(key);
        const gone = fitting(true);
        if (gone.length > 0) this.#put(key, [], gone);
        return;
      }
      default: {
        const saved = action === 'append' ? values : fitting(action === 'update');
        if (saved.length > 0) this.#put(key, saved);
      }
    }
  }

  #put(key: EntityKey, values: AttributeValue[], gone?: readonly AttributeValue[]): void {
    const { action, forced } = this.#update;
    const overrideMetadata = this.#update.overrideMetadata || action === 'replace';
    const removed = gone?.map(({ name }) => name);
    checkExpiry(values);
    const after = this.#transaction.put(key, values, { removed, overrideMetadata, forced });
    // A device may have reported an odd location, which must not bar writes of other attributes.
    if (values.some(isGeographic)) checkLocations(after.attributes);
    this.#hasEffect = true;
  }

  #keyOf(given: GivenEntity): EntityKey {
    const { place, action } = this.#update;
    const { id } = given;
    const type =
      given.type ??
      (action === 'create' ? undefined : storedKey(this.#broker, place, given)?.type) ??
      this.#madeTypes.get(id);
    return { ...place, id, type: type ?? DEFAULT_TYPE };
  }
}

const isGeographic = ({ type }: AttributeValue): boolean => type.startsWith('geo:');
