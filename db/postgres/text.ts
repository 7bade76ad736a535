// PostgreSQL takes no NUL and no lone surrogate in a text.
import { createHash } from 'node:crypto';
import type { Value } from '../../server/support/values.js';

/* eslint-disable no-control-regex */
const MAY_NEED_ESCAPES = /[\0\x01\ud800-\udfff]/;
const ESCAPED = /[\0\x01]|\p{Surrogate}/gu;
const ESCAPES = /\x01[\x01\x02]/g;
/* eslint-enable no-control-regex */
const LONE_SURROGATE = /\p{Surrogate}/u;
/** An entry of an index has 2,704 bytes at most. */
const MAX_KEY_BYTES = 2500;
const MAX_PLACE_LENGTH = 500;

/** U+0000 and U+0001 become pairs that keep the order of texts. A lone surrogate is lost. */
export function storedText(text: string): string {
  if (!MAY_NEED_ESCAPES.test(text)) return text;
  return text.replace(ESCAPED, (unit) =>
    unit === '\0' ? '\x01\x01' : unit === '\x01' ? '\x01\x02' : '\ufffd',
  );
}

export function plainText(stored: string): string {
  if (!stored.includes('\x01')) return stored;
  return stored.replace(ESCAPES, (pair) => (pair === '\x01\x01' ? '\0' : '\x01'));
}

export const storedOrNull = (text: string | undefined): string | null =>
  text === undefined ? null : storedText(text);

export const plainOrNull = (stored: string | null): string | null => stored && plainText(stored);

/** For what an index holds. Throws where that is too long, which would fail a whole transaction. */
export function storedKey(text: string): string {
  const stored = storedText(text);
  if (stored.length > MAX_KEY_BYTES / 3 && Buffer.byteLength(stored) > MAX_KEY_BYTES) {
    throw new RangeError('The name is too long');
  }
  return stored;
}

/** Throws where two names would be stored as one. */
export function storedName(name: string): string {
  if (LONE_SURROGATE.test(name)) throw new RangeError(`${JSON.stringify(name)} is not a name`);
  return storedText(name);
}

export function storedKeys(names: readonly string[]): string[] {
  storedKey(names.join(''));
  return names.map(storedName);
}

/** Stands for a document's key of any length. */
export function placeOf(key: string): string {
  if (key.length <= MAX_PLACE_LENGTH) return storedText(key);
  const hash = createHash('sha256').update(key).digest('base64url');
  return storedText(key.slice(0, MAX_PLACE_LENGTH)) + hash;
}

/** The members of an object are JSON once more, so that jsonb can merge any two objects. */
export function storedValue(value: Value): string {
  if (typeof value !== 'object') return JSON.stringify(value);
  return JSON.stringify(mapValues(value, (member) => JSON.stringify(member)));
}

export function plainValue(stored: string): Value {
  const value = JSON.parse(stored) as Value;
  if (typeof value !== 'object') return value;
  return mapValues(value, (member) => JSON.parse(member as string) as string);
}

function mapValues<From, To>(
  object: Readonly<Record<string, From>>,
  map: (member: From) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(object).map(([key, member]) => [key, map(member)]));
}
