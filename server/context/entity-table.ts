import {
  type Entity,
  entityAfter,
  type EntityChange,
  type EntityKey,
} from '../../db/context-records.js';
import { isInScope, type Scope } from './tenancy.js';

/** A change that holds in memory, and whose commit is under way. */
export interface AppliedChange {
  readonly slot: Slot;
  readonly change: EntityChange;
  after: Entity | undefined;
  /** It has moved the slot to the end of the order. */
  readonly hasMoved: boolean;
}

/** An entity as it is stored, and as it will be after the commits under way. */
interface Slot {
  readonly key: EntityKey;
  stored: Entity | undefined;
  current: Entity | undefined;
  pending: AppliedChange[] | undefined;
}

/** The sets are in the order of the ranks. */
class Tenant {
  all = new Set<Slot>();
  readonly byType = new Map<string, Set<Slot>>();
  readonly byId = new Map<string, readonly Slot[]>();
}

/** Narrows a walk by the indexes. */
export interface Narrowing {
  ids?: readonly string[];
  type?: string;
}

const byRank = (a: Entity, b: Entity): number => a.rank - b.rank;

/** Into new sets, since a walk may be under way in the old ones. */
function reorder(tenant: Tenant): void {
  const rankOf = ({ current, stored }: Slot): number => (current ?? stored)?.rank ?? 0;
  const sorted = (slots: Set<Slot>): Set<Slot> =>
    new Set([...slots].sort((a, b) => rankOf(a) - rankOf(b)));
  tenant.all = sorted(tenant.all);
  for (const [type, slots] of tenant.byType) tenant.byType.set(type, sorted(slots));
}

/** All entities, in memory. An entity is never changed, only replaced. */
export class EntityTable {
  readonly #tenants = new Map<string, Tenant>();
  /** The tenants in which a failed commit, or another node, has left a slot out of its place. */
  readonly #unordered = new Set<string>();
  #lastRank = 0;

  restore(entities: Entity[]): void {
    for (const entity of entities.sort(byRank)) {
      const slot = this.#add(entity);
      slot.stored = slot.current = entity;
      this.#lastRank = entity.rank;
    }
  }

  /** It follows the time, so that it also rises past entities that are gone. */
  nextRank(now: number): number {
    return (this.#lastRank = Math.max(this.#lastRank + 1, 1000 * now));
  }

  find(key: EntityKey): Entity | undefined {
    return this.#slotOf(key)?.current;
  }

  /** The tenants that have entities. */
  services(): string[] {
    return [...this.#tenants.keys()].sort();
  }

  /** Oldest first. */
  *within(scope: Scope, { ids, type }: Narrowing = {}): Generator<Entity> {
    const tenant = this.#tenants.get(scope.service);
    if (!tenant) return;
    if (this.#unordered.delete(scope.service)) reorder(tenant);
    const fits = (entity: Entity | undefined): entity is Entity =>
      !!entity && entity.type === (type ?? entity.type) && isInScope(entity, scope);
    if (ids) {
      const slots = [...new Set(ids)].flatMap((id) => tenant.byId.get(id) ?? []);
      return yield* slots
        .map(({ current }) => current)
        .filter(fits)
        .sort(byRank);
    }
    for (const { current } of type === undefined ? tenant.all : (tenant.byType.get(type) ?? [])) {
      if (fits(current)) yield current;
    }
  }

  /** `settle` must follow. */
  apply(change: EntityChange, after: Entity | undefined): AppliedChange {
    const known = this.#slotOf(change.key);
    const slot = known ?? this.#add(change.key);
    // Made again while its removal is under way: it is now the youngest.
    const hasMoved = !!known && !known.current;
    if (hasMoved) this.#moveToEnd(slot);
    const applied = { slot, change, after, hasMoved };
    if (slot.pending) slot.pending.push(applied);
    else slot.pending = [applied];
    slot.current = after;
    return applied;
  }

  /** Another node's change. It is stored before all that are under way here. */
  takeIn(change: EntityChange): void {
    const slot = this.#slotOf(change.key) ?? this.#add(change.key);
    const isNew = !slot.stored && change.kind === 'entity-saved';
    slot.stored = entityAfter(slot.stored, change);
    this.#replay(slot);
    if (isNew && (slot.pending || change.rank < this.#lastRank))
      this.#unordered.add(slot.key.service);
    if (isNew) this.#lastRank = Math.max(this.#lastRank, change.rank);
    if (!slot.pending && !slot.current) this.#drop(slot);
  }

  /** Commits end in their order. One that failed is taken back, so memory agrees with the store. */
  settle(applied: AppliedChange, isStored: boolean): void {
    const { slot } = applied;
    const pending = slot.pending!;
    pending.splice(pending.indexOf(applied), 1);
    if (isStored) {
      slot.stored = applied.after;
    } else {
      this.#replay(slot);
      if ([applied, ...pending].some((one) => one.hasMoved)) this.#unordered.add(slot.key.service);
    }
    if (pending.length > 0) return;
    slot.pending = undefined;
    if (!slot.current) this.#drop(slot);
  }

  #replay(slot: Slot): void {
    slot.current = slot.stored;
    for (const later of slot.pending ?? []) {
      slot.current = later.after = entityAfter(slot.current, later.change);
    }
  }

  #slotOf({ service, servicePath, id, type }: EntityKey): Slot | undefined {
    const slots = this.#tenants.get(service)?.byId.get(id);
    return slots?.find(({ key }) => key.type === type && key.servicePath === servicePath);
  }

  #add({ service, servicePath, id, type }: EntityKey): Slot {
    const key = { service, servicePath, id, type };
    const slot = { key, stored: undefined, current: undefined, pending: undefined };
    if (!this.#tenants.has(service)) this.#tenants.set(service, new Tenant());
    const { all, byType, byId } = this.#tenants.get(service)!;
    all.add(slot);
    byType.set(type, (byType.get(type) ?? new Set()).add(slot));
    byId.set(id, byId.get(id)?.concat(slot) ?? [slot]);
    return slot;
  }

  #moveToEnd(slot: Slot): void {
    const { all, byType } = this.#tenants.get(slot.key.service)!;
    for (const set of [all, byType.get(slot.key.type)!]) {
      set.delete(slot);
      set.add(slot);
    }
  }

  #drop(slot: Slot): void {
    const { service, id, type } = slot.key;
    const { all, byType, byId } = this.#tenants.get(service)!;
    const namesakes = byId.get(id)!.filter((other) => other !== slot);
    if (namesakes.length > 0) byId.set(id, namesakes);
    else byId.delete(id);
    byType.get(type)!.delete(slot);
    if (byType.get(type)!.size === 0) byType.delete(type);
    all.delete(slot);
    if (all.size === 0) this.#tenants.delete(service);
  }
}
