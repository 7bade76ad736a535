import { isDeepStrictEqual } from 'node:util';
import type { AttributeValue, Json, Metadatum } from '../../db/context-records.js';

export { numberOf, parseNumber } from '../../db/context-records.js';

export const NO_METADATA: readonly Metadatum[] = [];

/** A built-in that users write: the entity is removed at that time. */
export const EXPIRY_ATTRIBUTE = 'dateExpires';

export function named<Item extends { name: string }>(
  items: readonly Item[] | undefined,
  name: string,
): Item | undefined {
  return items?.find((item) => item.name === name);
}

/** The type of a value that comes with none. */
export function defaultType(value: Json): string {
  if (value === null) return 'None';
  if (typeof value === 'string') return 'Text';
  if (typeof value === 'number') return 'Number';
  return typeof value === 'boolean' ? 'Boolean' : 'StructuredValue';
}

export const isDateType = (type: string): boolean => type === 'DateTime' || type === 'ISO8601';

/** Those that `given` does not name are kept. */
export function mergedMetadata(
  had: readonly Metadatum[],
  given: readonly Metadatum[],
): readonly Metadatum[] {
  if (had.every(({ name }) => named(given, name))) return given;
  const added = given.filter(({ name }) => !named(had, name));
  return had.map((one) => named(given, one.name) ?? one).concat(added);
}

export function isSameAttribute(a: AttributeValue, b: AttributeValue): boolean {
  return (
    isSameValue(a, b) &&
    a.metadata.length === b.metadata.length &&
    a.metadata.every((one) => isSameValue(one, named(b.metadata, one.name)))
  );
}

function isSameValue(a: Metadatum, b: Metadatum | undefined): boolean {
  if (a.type !== b?.type) return false;
  return typeof a.value === 'object' ? isDeepStrictEqual(a.value, b.value) : a.value === b.value;
}
