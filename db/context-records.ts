// What the context broker stores. A new key also needs a place in `sqlite/context/entries.ts`.
// Names come from users and may be `__proto__`, so they are never the keys of an object.

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export interface Metadatum {
  readonly name: string;
  readonly type: string;
  /** Of a `DateTime`, the text as it prints. */
  readonly value: Json;
}

export interface AttributeValue extends Metadatum {
  readonly metadata: readonly Metadatum[];
}

export interface Attribute extends AttributeValue {
  readonly createdAt: number;
  readonly modifiedAt: number;
}

export interface EntityKey {
  /** The tenant, in lower case. */
  readonly service: string;
  readonly servicePath: string;
  readonly id: string;
  readonly type: string;
}

export interface Entity extends EntityKey {
  /** Its place among all entities, oldest first. */
  readonly rank: number;
  readonly createdAt: number;
  readonly modifiedAt: number;
  /** In the order in which they were added. */
  readonly attributes: readonly Attribute[];
}

export interface Sample extends Metadatum {
  readonly time: number;
}

export type EntityChange = { readonly key: EntityKey } & (
  | {
      /** Makes the entity where there is none, and then uses `rank`. */
      readonly kind: 'entity-saved';
      readonly rank: number;
      readonly time: number;
      /** Each replaces the attribute of its name, or is added. */
      readonly saved: readonly Attribute[];
      readonly removed?: readonly string[];
    }
  /** Its samples stay. */
  | { readonly kind: 'entity-removed' }
);

export type ContextChange =
  | EntityChange
  /** The entity need not exist. */
  | { readonly kind: 'samples'; readonly key: EntityKey; readonly samples: readonly Sample[] };

/** What a change means, in memory and on disk alike. */
export function entityAfter(before: Entity | undefined, change: EntityChange): Entity | undefined {
  if (change.kind === 'entity-removed') return undefined;
  const { key, time, saved, removed } = change;
  const had = before?.attributes ?? [];
  const attributes = removed ? had.filter(({ name }) => !removed.includes(name)) : had.slice();
  for (const attribute of saved) {
    const at = attributes.findIndex(({ name }) => name === attribute.name);
    attributes[at < 0 ? attributes.length : at] = attribute;
  }
  const { service, servicePath, id, type } = before ?? key;
  const [rank, createdAt] = [before?.rank ?? change.rank, before?.createdAt ?? time];
  return { service, servicePath, id, type, rank, createdAt, modifiedAt: time, attributes };
}

/** A text that spells a number counts as that number, unless its type says that it is text. */
export function numberOf({ type, value }: Pick<Metadatum, 'type' | 'value'>): number | undefined {
  if (typeof value === 'number') return value;
  if (typeof value !== 'string' || type === 'Text' || type === 'String') return undefined;
  return parseNumber(value);
}

export function parseNumber(text: string): number | undefined {
  const number = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
  return Number.isFinite(number) ? number : undefined;
}
