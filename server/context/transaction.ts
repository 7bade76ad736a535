import type { Change } from '../../db/changes.js';
import {
  type Attribute,
  type AttributeValue,
  type Entity,
  entityAfter,
  type EntityChange,
  type EntityKey,
} from '../../db/context-records.js';
import { isSameAttribute, mergedMetadata, named } from './attributes.js';
import type { Cause } from './cause.js';
import type { EntityTable } from './entity-table.js';
import { ContextError } from './errors.js';

export const MAX_ATTRIBUTES = 1000;
const MAX_METADATA = 100;
/** A few entities are found quicker in a list than by a key of text. */
const MAX_LISTED_EVENTS = 8;

export interface PutOptions {
  /** The names of attributes to take away. */
  removed?: readonly string[];
  /** The metadata that is not named goes. */
  overrideMetadata?: boolean;
  /** Each attribute counts as changed. */
  forced?: boolean;
  /** It sets an entity up, and leaves no samples. */
  isProvisioning?: boolean;
}

/** What one write does to one entity. */
export interface EntityEvent {
  readonly change: EntityChange;
  /** Absent for a new entity. */
  readonly before: Entity | undefined;
  /** Absent for a removed one. */
  readonly after: Entity | undefined;
  /** The attributes that the write names, as they now are. */
  readonly written: readonly Attribute[];
  /** Those of them that are new, or differ in value, type or metadata. */
  readonly changed: readonly Attribute[];
  readonly isProvisioning: boolean;
}

/** What a reactor may add to the commit of a write. */
export interface Reaction {
  readonly cause: Cause;
  readonly time: number;
  add(change: Change): void;
  /** For what the reactor has changed in memory. */
  onFailure(undo: () => void): void;
}

/** Is told each event before its commit. It must not throw. */
export type Reactor = (event: EntityEvent, reaction: Reaction) => void;

export type Commit = (changes: Change[]) => Promise<void>;

export interface TransactionParts {
  table: EntityTable;
  reactors: readonly Reactor[];
  commit: Commit;
}

export function checkAttributeCount({ length }: readonly unknown[]): void {
  if (length <= MAX_ATTRIBUTES) return;
  throw new ContextError('NoResourcesAvailable', `An entity may have ${MAX_ATTRIBUTES} attributes`);
}

function checkMetadataCount({ length }: readonly unknown[]): void {
  if (length <= MAX_METADATA) return;
  throw new ContextError('NoResourcesAvailable', `An attribute may have ${MAX_METADATA} metadata`);
}

export const keyText = ({ service, servicePath, id, type }: EntityKey): string =>
  JSON.stringify([service, servicePath, id, type]);

const isSameKey = (a: EntityKey, b: EntityKey): boolean =>
  a.id === b.id && a.type === b.type && a.servicePath === b.servicePath && a.service === b.service;

/**
 * Writes that hold all or not at all. Nothing happens before `commit`, which must come in the same
 * turn of the event loop as the writes.
 */
export class Transaction implements Reaction {
  readonly #parts: TransactionParts;
  readonly #events: EntityEvent[] = [];
  #lastByKey: Map<string, EntityEvent> | undefined;
  readonly #changes: Change[] = [];
  #undos: (() => void)[] | undefined;

  constructor(
    parts: TransactionParts,
    readonly cause: Cause,
    readonly time: number,
  ) {
    this.#parts = parts;
  }

  /** As it is after the writes so far. */
  find(key: EntityKey): Entity | undefined {
    const event = this.#lastByKey
      ? this.#lastByKey.get(keyText(key))
      : this.#events.findLast(({ change }) => isSameKey(change.key, key));
    return event ? event.after : this.#parts.table.find(key);
  }

  /** Adds or replaces attributes, and makes the entity if need be. Throws a `ContextError`. */
  put(key: EntityKey, values: readonly AttributeValue[], options: PutOptions = {}): Entity {
    const { removed, overrideMetadata, forced, isProvisioning = false } = options;
    const { time } = this;
    // Before the work below, which grows with the square of the counts.
    checkAttributeCount(values);
    const before = this.find(key);
    const changed: Attribute[] = [];
    const saved = values.map(({ name, type, value, metadata: given }) => {
      const had = named(before?.attributes, name);
      const metadata = had && !overrideMetadata ? mergedMetadata(had.metadata, given) : given;
      checkMetadataCount(metadata);
      const createdAt = had?.createdAt ?? time;
      const attribute = { name, type, value, metadata, createdAt, modifiedAt: time };
      if (forced || !had || !isSameAttribute(had, attribute)) changed.push(attribute);
      return attribute;
    });
    const rank = before?.rank ?? this.#parts.table.nextRank(time);
    const change: EntityChange = { kind: 'entity-saved', key, rank, time, saved, removed };
    const after = entityAfter(before, change)!;
    checkAttributeCount(after.attributes);
    this.#note({ change, before, after, written: saved, changed, isProvisioning });
    return after;
  }

  remove(key: EntityKey): void {
    const before = this.find(key);
    if (!before) return;
    const change: EntityChange = { kind: 'entity-removed', key };
    this.#note({
      change,
      before,
      after: undefined,
      written: [],
      changed: [],
      isProvisioning: false,
    });
  }

  add(change: Change): void {
    this.#changes.push(change);
  }

  onFailure(undo: () => void): void {
    (this.#undos ??= []).push(undo);
  }

  /** @param through for a caller that has changes of its own to store beside these */
  commit(through: Commit = this.#parts.commit): Promise<void> {
    const { table, reactors } = this.#parts;
    const applied = this.#events.map(({ change, after }) => table.apply(change, after));
    for (const event of this.#events) {
      this.#changes.push(event.change);
      for (const react of reactors) react(event, this);
    }
    const stored = through(this.#changes);
    stored.then(
      () => applied.forEach((one) => table.settle(one, true)),
      () => {
        for (const one of applied) table.settle(one, false);
        for (const undo of this.#undos?.reverse() ?? []) undo();
      },
    );
    return stored;
  }

  #note(event: EntityEvent): void {
    this.#lastByKey?.set(keyText(event.change.key), event);
    if (this.#events.push(event) <= MAX_LISTED_EVENTS) return;
    this.#lastByKey ??= new Map(this.#events.map((one) => [keyText(one.change.key), one]));
  }
}
