import { RE2JS } from 're2js';
import { messageOf } from '../support/errors.js';
import { badRequest } from './errors.js';

export const MAX_PATTERN_LENGTH = 1024;

/** Says whether a text has a match anywhere in it. */
export type Matcher = (text: string) => boolean;

export const matchesAll = (pattern: string): boolean => /^\^?\.\*\$?$/.test(pattern);

/**
 * A user's regular expression, which then runs in linear time. Throws a `ContextError`.
 * @param what names the pattern in that error
 */
export function compilePattern(pattern: string, what: string): Matcher {
  if (pattern === '.*') return () => true;
  if (pattern.length > MAX_PATTERN_LENGTH) {
    throw badRequest(`${what} may have ${MAX_PATTERN_LENGTH} characters`);
  }
  try {
    const compiled = RE2JS.compile(pattern);
    return (text) => compiled.matcher(text).find();
  } catch (error) {
    throw badRequest(`Invalid regex for ${what}: ${messageOf(error)}`);
  }
}
