import { InputError } from '../support/errors.js';
import type { ResourceType, Scalar } from '../support/values.js';
import { excerpt } from './codecs/codec.js';
import { scalarOf } from './codecs/scalars.js';
import { parseLinks } from './link-format.js';
import type { ResourceDefinition } from './objects/definition.js';
import { comparePaths, formatPath, MAX_ID, type Path } from './path.js';
import type { Reading } from './reading.js';

const EXPECTED: Record<ResourceType, string> = {
  STRING: 'a string of Unicode text, in quotes',
  INTEGER: 'a whole number from -9223372036854775808 to 9223372036854775807',
  UNSIGNED_INTEGER: 'a whole number from 0 to 18446744073709551615',
  FLOAT: 'a number, with a point for decimals',
  BOOLEAN: 'true or false',
  OPAQUE: 'a string of hex digits, two for each byte',
  TIME: 'ISO 8601 with its offset, such as "2026-03-02T09:15:00Z", or seconds since 1970',
  OBJLNK: 'an object id and an instance id, such as "3303:0"',
  CORELNK: 'links, such as "</3/0>,</5>"',
};

/**
 * Turns a JSON value of the HTTP API into the readings to write at a resource or a resource
 * instance. `type` serves where there is no definition. Throws an `InputError`.
 */
export function readingsFromUser(
  path: Path,
  input: unknown,
  definition: ResourceDefinition | undefined,
  type?: ResourceType,
): Reading[] {
  const where = formatPath(path);
  if (definition?.operations === 'E') {
    throw new InputError(`${where} is executed, and holds no value`);
  }
  if (type && definition?.type && type !== definition.type) {
    throw new InputError(`"type" is ${type}, but ${where} is defined as ${definition.type}`);
  }
  if (path.length === 4 && definition?.multiple === false) {
    throw new InputError(
      `${formatPath(path.slice(0, 3))} has no instances, so ${where} is no path`,
    );
  }
  const isCollection = typeof input === 'object' && input !== null;
  const multiple = path.length === 3 && (definition?.multiple ?? isCollection);
  if (multiple && !isCollection) {
    throw new InputError(
      `${where} has multiple instances: expected an array, or an object by instance id such as {"0": …}`,
    );
  }
  const entries = multiple ? instancesOf(path, input as object) : [{ path, input }];
  const resolved = definition?.type ?? type ?? inferType(entries.map((entry) => entry.input));
  if (entries.length === 0) return [{ path, type: resolved, value: null }];
  return entries.map((entry) => {
    const value = convert(resolved, entry.input);
    if (value === undefined) throw refusal(entry, resolved, definition?.secret ?? false);
    return { path: entry.path, type: resolved, value };
  });
}

interface Entry {
  path: Path;
  input: unknown;
}

function instancesOf(path: Path, collection: object): Entry[] {
  const entries = Object.entries(collection).map(([id, input]: [string, unknown]) => {
    if (!/^(0|[1-9]\d{0,4})$/.test(id) || Number(id) > MAX_ID) {
      throw new InputError(`The keys of ${formatPath(path)} must be instance ids, 0 to ${MAX_ID}`);
    }
    return { path: [...path, Number(id)], input };
  });
  return entries.sort((a, b) => comparePaths(a.path, b.path));
}

function inferType(inputs: unknown[]): ResourceType {
  if (typeof inputs[0] === 'boolean') return 'BOOLEAN';
  if (typeof inputs[0] !== 'number') return 'STRING';
  const isFraction = (input: unknown): boolean =>
    typeof input === 'number' && (!Number.isInteger(input) || Math.abs(input) > 2 ** 64);
  return inputs.some(isFraction) ? 'FLOAT' : 'INTEGER';
}

function convert(type: ResourceType, input: unknown): Scalar | undefined {
  if (typeof input === 'boolean') return scalarOf(type, input);
  if (typeof input === 'number') {
    return Number.isFinite(input) ? scalarOf(type, input) : undefined;
  }
  if (typeof input !== 'string') return undefined;
  switch (type) {
    case 'OPAQUE':
      return input.length % 2 === 0 && /^[\da-f]*$/i.test(input) ? input.toLowerCase() : undefined;
    case 'STRING':
      // Half a surrogate pair has no UTF-8.
      return /\p{Surrogate}/u.test(input) ? undefined : input;
    case 'CORELNK':
      return isLinkFormat(input) ? input : undefined;
    default:
      return scalarOf(type, input);
  }
}

/** The JSON parser has already rounded such a number. */
function isRounded(type: ResourceType, input: unknown): boolean {
  const isInteger = type === 'INTEGER' || type === 'UNSIGNED_INTEGER';
  return isInteger && typeof input === 'number' && Math.abs(input) > Number.MAX_SAFE_INTEGER;
}

function isLinkFormat(text: string): boolean {
  try {
    parseLinks(text);
    return true;
  } catch {
    return false;
  }
}

function refusal({ path, input }: Entry, type: ResourceType, secret: boolean): InputError {
  const start = `The value of ${formatPath(path)} (${type})`;
  if (isRounded(type, input)) {
    return new InputError(
      `${start} is beyond 2^53, where JSON numbers are rounded: put it in quotes`,
    );
  }
  return new InputError(
    `${start} must be ${EXPECTED[type]}${secret ? '' : `, not ${show(input)}`}`,
  );
}

function show(input: unknown): string {
  if (Array.isArray(input)) return 'an array';
  if (typeof input === 'object' && input !== null) return 'an object';
  if (typeof input === 'string') return excerpt(input);
  return input === undefined ? 'missing' : `${input as number | boolean | null}`;
}
