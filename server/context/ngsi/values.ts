// The checks of a value that v1 and v2 share.
import type { AttributeValue, Json, Metadatum } from '../../../db/context-records.js';
import { isoMilliseconds } from '../../support/dates.js';
import { isDeeperThan } from '../../support/nesting.js';
import { defaultType, isDateType } from '../attributes.js';
import { parseDateTime } from '../dates.js';
import { badRequest, ContextError } from '../errors.js';
import { checkedAttributeName, checkedName, hasForbiddenWithin, isObject } from './syntax.js';

const MAX_DEPTH = 50;
const UNRESTRICTED = 'TextUnrestricted';
const OPERATOR = /^\$(inc|mul|min|max|push|addToSet|pull|pullAll|set|unset)$/;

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
  if (!options.isTrusted) refuseOperators(given.value);
  const isUnrestricted = metadata.some((one) => one.name === UNRESTRICTED && one.value === true);
  const { type, value } = typedValue(given, 'attribute', options, isUnrestricted);
  return { name, type, value, metadata: metadata.map((one) => checkedMetadatum(one, options)) };
}

/** Orion would compute with them, so to store them as a value would be a silent loss. */
function refuseOperators(value: Json | undefined): void {
  const operator = isObject(value) && Object.keys(value).find((key) => OPERATOR.test(key));
  if (operator) throw badRequest(`Update operators such as ${operator} are not supported`);
}

/** `JSON.parse` makes 1e999 infinite, which would be stored as null. */
export function isInfinite(value: Json): boolean {
  if (typeof value === 'number') return !Number.isFinite(value);
  return typeof value === 'object' && value !== null && Object.values(value).some(isInfinite);
}

function checkedMetadatum(given: GivenValue, options: ReadOptions): Metadatum {
  const name = checkedName(given.name, 'metadata name');
  return { name, ...typedValue(given, 'metadata', options) };
}

function typedValue(
  { type: givenType, value = null }: GivenValue,
  what: 'attribute' | 'metadata',
  { isTrusted }: ReadOptions,
  isUnrestricted = false,
): Omit<Metadatum, 'name'> {
  if (isDeeperThan(value, MAX_DEPTH)) {
    const fault = `attribute or metadata value has overpassed maximum nesting limit: ${MAX_DEPTH}`;
    throw new ContextError('ParseError', fault);
  }
  if (isInfinite(value)) throw badRequest(`number out of range in ${what} value`);
  const type =
    givenType === undefined ? defaultType(value) : checkedName(givenType, `${what} type`);
  if (isDateType(type) && value !== null) {
    const time = typeof value === 'string' ? parseDateTime(value) : undefined;
    if (time !== undefined) return { type, value: isoMilliseconds(time) };
    if (!isTrusted) throw badRequest(`date has invalid format in ${what} value`);
  }
  if (!isTrusted && !isUnrestricted && type !== UNRESTRICTED && hasForbiddenWithin(value)) {
    throw badRequest(`Invalid characters in ${what} value`);
  }
  return { type, value };
}
