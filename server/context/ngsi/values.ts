// The checks of a value that v1 and v2 share.
import type { AttributeValue, Json, Metadatum } from '../../../db/context-records.js';
import { isoMilliseconds } from '../../support/dates.js';
import { defaultType, isDateType } from '../attributes.js';
import { parseDateTime } from '../dates.js';
import { badRequest } from '../errors.js';
import { checkedAttributeName, checkedName, hasForbiddenWithin } from './syntax.js';

export interface ReadOptions {
  /** For what another system has accepted already: forbidden characters and odd dates pass. */
  isTrusted?: boolean;
}

export interface GivenValue {
  name: unknown;
  type: unknown;
  value: Json | undefined;
}

export function checkedAttribute(
  given: GivenValue,
  metadata: readonly GivenValue[],
  options: ReadOptions,
): AttributeValue {
  const name = checkedAttributeName(given.name);
  const { type, value } = typedValue(given, 'attribute', options);
  return { name, type, value, metadata: metadata.map((one) => checkedMetadatum(one, options)) };
}

function checkedMetadatum(given: GivenValue, options: ReadOptions): Metadatum {
  const name = checkedName(given.name, 'metadata name');
  return { name, ...typedValue(given, 'metadata', options) };
}

function typedValue(
  { type: givenType, value = null }: GivenValue,
  what: 'attribute' | 'metadata',
  { isTrusted }: ReadOptions,
): Omit<Metadatum, 'name'> {
  const type =
    givenType === undefined ? defaultType(value) : checkedName(givenType, `${what} type`);
  if (isDateType(type) && value !== null) {
    const time = typeof value === 'string' ? parseDateTime(value) : undefined;
    if (time !== undefined) return { type, value: isoMilliseconds(time) };
    if (!isTrusted) throw badRequest(`date has invalid format in ${what} value`);
  }
  if (!isTrusted && type !== 'TextUnrestricted' && hasForbiddenWithin(value)) {
    throw badRequest(`Invalid characters in ${what} value`);
  }
  return { type, value };
}
