// An event as flat fields. Nothing is flattened ahead: a name is followed into the entity when asked for.
import { randomUUID } from 'node:crypto';
import type { AttributeValue, Json } from '../../../../db/context-records.js';
import { named } from '../../../context/attributes.js';
import type { TimeZone } from '../../../support/dates.js';
import type { Fields } from '../epl/compiler.js';
import { NOTIFIED_KEY } from '../epl/syntax.js';
import { derivedFields, type Item } from './derived.js';
import { type RuleEvent, withoutDots } from './event.js';

const SEPARATOR = '__';
const METADATA = 'metadata__';
const OWN_FIELDS = ['id', 'type', 'service', 'subservice', 'noticeId', 'noticeTS'];
const MAX_NAME_LENGTH = 1024;
const MAX_SEPARATORS = 32;

export interface EventFields extends Fields {
  names(): Iterable<string>;
}

type Cut = [head: string, rest: string | undefined];

/** The ways to read a name as a key and a rest, longest key first: a key may hold `__` itself. */
function cutsOf(name: string): Cut[] {
  const cuts: Cut[] = [[name, undefined]];
  if (name.length > MAX_NAME_LENGTH) return cuts;
  for (let at = name.lastIndexOf(SEPARATOR); at > 0; at = name.lastIndexOf(SEPARATOR, at - 1)) {
    if (cuts.length > MAX_SEPARATORS) return [[name, undefined]];
    cuts.push([name.slice(0, at), name.slice(at + SEPARATOR.length)]);
  }
  return cuts;
}

/** The attributes that these fields may belong to. */
export function attributesNamed(fields: Iterable<string>): Set<string> {
  const names = [...fields]
    .map((name) => (name.startsWith(NOTIFIED_KEY) ? name.slice(NOTIFIED_KEY.length) : name))
    .filter((name) => !OWN_FIELDS.includes(name));
  return new Set(names.flatMap((name) => cutsOf(name).map(([head]) => head)));
}

const dotted = (items: readonly Item[], field: string): Item | undefined =>
  items.find(({ name }) => withoutDots(name) === field);

function ownValue(holder: Json | undefined, key: string): Json | undefined {
  if (typeof holder !== 'object' || holder === null) return undefined;
  const isOwn = Object.prototype.propertyIsEnumerable.call(holder, key);
  return isOwn ? (holder as Record<string, Json>)[key] : undefined;
}

function nestedValue(value: Json | undefined, name: string): Json | undefined {
  if (typeof value !== 'object') return undefined;
  for (const [key, rest] of cutsOf(name)) {
    const inner = ownValue(value, key);
    const found = rest === undefined ? inner : nestedValue(inner, rest);
    if (found !== undefined) return found;
  }
  return undefined;
}

function* nestedNames(value: Json | undefined, prefix: string): Generator<string> {
  if (prefix.length > MAX_NAME_LENGTH) return;
  yield prefix;
  if (typeof value !== 'object' || value === null) return;
  for (const [key, inner] of Object.entries(value)) {
    yield* nestedNames(inner, prefix + SEPARATOR + key);
  }
}

export function fieldsOf(event: RuleEvent, time: number, zone: TimeZone): EventFields {
  if (event.kind !== 'flat') return new EntityFields(event, time, zone);
  const { fields } = event;
  return {
    get: (name) =>
      name.startsWith(NOTIFIED_KEY)
        ? ownValue(fields.stripped ?? fields, name.slice(NOTIFIED_KEY.length))
        : ownValue(fields, name),
    names: () => Object.keys(fields),
  };
}

type OfEntity = Exclude<RuleEvent, { kind: 'flat' }>;

class EntityFields implements EventFields {
  readonly #event: OfEntity;
  readonly #time: number;
  readonly #zone: TimeZone;
  /** All rules ask the same event. */
  readonly #found = new Map<string, Json | undefined>();

  constructor(event: OfEntity, time: number, zone: TimeZone) {
    this.#event = event;
    this.#time = time;
    this.#zone = zone;
  }

  get(name: string): Json | undefined {
    if (name === 'type' || name === 'id') return this.#event.entity[name];
    let value = this.#found.get(name);
    if (value === undefined && !this.#found.has(name)) {
      this.#found.set(name, (value = this.#find(name)));
    }
    return value;
  }

  *names(): Generator<string> {
    yield* OWN_FIELDS;
    for (const attribute of this.#event.entity.attributes) {
      yield* this.#namesOf(attribute, attribute.name);
      for (const item of this.#metadataOf(attribute)) {
        yield* this.#namesOf(item, attribute.name + SEPARATOR + METADATA + item.name);
      }
    }
  }

  *#namesOf(item: Item, prefix: string): Generator<string> {
    yield* nestedNames(item.value, prefix);
    for (const key of ['type', ...Object.keys(derivedFields(item, this.#zone) ?? {})]) {
      yield prefix + SEPARATOR + key;
    }
  }

  #find(name: string): Json | undefined {
    const { entity, service, servicePath } = this.#event;
    if (name === 'service') return service;
    if (name === 'subservice') return servicePath;
    if (name === 'noticeId') return randomUUID();
    if (name === 'noticeTS') return this.#time;
    if (name.startsWith(NOTIFIED_KEY)) return this.#asNotified(name.slice(NOTIFIED_KEY.length));
    return this.#among(entity.attributes, name);
  }

  #among(items: readonly Item[], name: string): Json | undefined {
    for (const [head, rest] of cutsOf(name)) {
      const item =
        named(items, head) ?? (head.includes(SEPARATOR) ? dotted(items, head) : undefined);
      const found = item && (rest === undefined ? item.value : this.#within(item, rest));
      if (found !== undefined) return found;
    }
    return undefined;
  }

  #within(item: Item, name: string): Json | undefined {
    if (name === 'type') return item.type;
    const found =
      item.metadata && name.startsWith(METADATA)
        ? this.#among(this.#metadataOf(item), name.slice(METADATA.length))
        : ownValue(derivedFields(item, this.#zone), name);
    return found === undefined ? nestedValue(item.value, name) : found;
  }

  #metadataOf({ name, metadata = [] }: Item): readonly Item[] {
    const before = this.#event.kind === 'change' && named(this.#event.previous, name);
    if (!before) return metadata;
    return [{ name: 'previousValue', type: before.type, value: before.value }, ...metadata];
  }

  #asNotified(key: string): Json | undefined {
    if (OWN_FIELDS.includes(key)) return this.get(key);
    const attribute: AttributeValue | undefined = named(this.#event.entity.attributes, key);
    if (!attribute) return undefined;
    const metadata = attribute.metadata.map(({ name, type, value }) => [name, { type, value }]);
    const { type, value } = attribute;
    return { type, value, metadata: Object.fromEntries(metadata) as Json };
  }
}
