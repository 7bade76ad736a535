// Users' regular expressions. RE2's time is the text's length times the pattern's size, so both are bounded.
import { RE2JS } from 're2js';
import { messageOf } from '../support/errors.js';
import { badRequest, ContextError } from './errors.js';
import { patternSize } from './pattern-size.js';

const MAX_LENGTH = 1024;
const MAX_SIZE = 1000;
/** The most that a text's length times the size may be. */
const MAX_STEPS = 10_000_000;

/** Text with no operator in it, but for an anchor or `.*` at either end. */
const PLAIN = /^(\^?)(\.\*)?((?:[^\\.+*?()|[\]{}^$\n]|\\[-!-/:-@[-`{-~])*)(\.\*)?(\$?)$/;

/** Throws a `ContextError` at a text too long for its pattern. 10,000 characters always fit. */
export type Matcher = (text: string) => boolean;

export const matchesAll = (pattern: string): boolean => /^\^?\.\*\$?$/.test(pattern);

/** What it takes of a budget. Plain text takes nothing. */
export const costOfPattern = (pattern: string): number =>
  PLAIN.test(pattern) ? 0 : patternSize(pattern);

/** Patterns that are tried together share one, so that many cost no more than a large one. */
export class PatternBudget {
  size = 0;
}

export interface PatternOptions {
  /** The whole text must match, not just a part. */
  isWhole?: boolean;
  budget?: PatternBudget;
}

/**
 * Throws a `ContextError`.
 * @param what names the pattern in that error
 */
export function compilePattern(
  pattern: string,
  what: string,
  { isWhole = false, budget = new PatternBudget() }: PatternOptions = {},
): Matcher {
  if (pattern.length > MAX_LENGTH) throw badRequest(`${what} may have ${MAX_LENGTH} characters`);
  const plain = plainMatcher(pattern, isWhole);
  if (plain) return plain;

  budget.size += patternSize(pattern);
  if (budget.size > MAX_SIZE) {
    throw badRequest(
      `${what} is too large: with their repeats written out, patterns may have ${MAX_SIZE} parts in all`,
    );
  }
  const compiled = compiledRegex(pattern, what);
  return (text) => {
    if (text.length * budget.size <= MAX_STEPS) {
      // Not `test`: its DFA keeps up to 8 MB a pattern, and is many times slower at its worst.
      const matcher = compiled.matcher(text);
      return isWhole ? matcher.matches() : matcher.find();
    }
    const most = Math.floor(MAX_STEPS / budget.size);
    const cause = `${what} can search ${most} characters, and a value has ${text.length}`;
    throw new ContextError('NoResourcesAvailable', cause);
  };
}

function compiledRegex(pattern: string, what: string): RE2JS {
  try {
    return RE2JS.compile(pattern, RE2JS.DOTALL);
  } catch (error) {
    // RE2 quotes the pattern with the flag in front, which the user has not written.
    throw badRequest(`Invalid regex for ${what}: ${messageOf(error).replace('`(?s)', '`')}`);
  }
}

function plainMatcher(pattern: string, isWhole: boolean): Matcher | undefined {
  const [, caret, anyBefore, escaped, anyAfter, dollar] = PLAIN.exec(pattern) ?? [];
  if (escaped === undefined) return undefined;
  const literal = escaped.replace(/\\(.)/g, '$1');
  const isAtStart = (isWhole || caret) && !anyBefore;
  const isAtEnd = (isWhole || dollar) && !anyAfter;
  if (isAtStart && isAtEnd) return (text) => text === literal;
  if (isAtStart) return (text) => text.startsWith(literal);
  return isAtEnd ? (text) => text.endsWith(literal) : (text) => text.includes(literal);
}
