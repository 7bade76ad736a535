// What filters and ordering see of an entity.
import type { Entity, Json, Metadatum } from '../../../db/context-records.js';
import { isDateType, named, numberOf } from '../attributes.js';
import { parseDateTime } from '../dates.js';

export type Comparable = Json | Date;

type Dates = Pick<Entity, 'createdAt' | 'modifiedAt'>;

/** In filters and ordering, a built-in hides an item of the user's with its name. */
export function builtInDate(name: string, of: Dates): Date | undefined {
  if (name === 'dateCreated') return new Date(of.createdAt);
  return name === 'dateModified' ? new Date(of.modifiedAt) : undefined;
}

/** A text counts as the date or the number that its type makes of it. */
export function comparableOf(item: Metadatum): Comparable {
  const { type, value } = item;
  if (typeof value !== 'string') return value;
  if (!isDateType(type)) return numberOf(item) ?? value;
  const time = parseDateTime(value);
  return time === undefined ? value : new Date(time);
}

export function comparableAttribute(entity: Entity, name: string): Comparable | undefined {
  if (name === 'servicePath') return entity.servicePath;
  const attribute = named(entity.attributes, name);
  return builtInDate(name, entity) ?? (attribute && comparableOf(attribute));
}
