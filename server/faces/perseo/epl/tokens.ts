import { InputError } from '../../../support/errors.js';

const MAX_TEXT_LENGTH = 16_384;
const MAX_SHOWN_LENGTH = 40;

export interface Token {
  readonly kind: 'word' | 'quoted name' | 'number' | 'string' | 'symbol' | 'end';
  /** Without quotes and escapes. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

const BLANK = /(?:\s+|\/\/[^\r\n]*|\/\*[^]*?\*\/)*/y;
const PLAIN_TOKENS = [
  ['word', /[\p{L}_$][\p{L}\p{M}\p{N}_$]*/uy],
  ['number', /(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?/iy],
  // Any other character is a symbol too, so that the parser says what it expected in its place.
  ['symbol', /=>|->|<=|>=|<>|!=|\|\||@\w+|[^]/uy],
] as const;
const UNICODE_ESCAPE = /\\u[\da-fA-F]{4}/y;
const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

/** Names the line and the column of a place in a rule's text, both from 1. */
export function faultAt(text: string, offset: number, fault: string): InputError {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  const column = [...lines.at(-1)!].length + 1;
  return new InputError(`Invalid EPL at line ${lines.length}, column ${column}: ${fault}`);
}

export function describe(text: string, { kind, start, end }: Token): string {
  if (kind === 'end') return 'the end of the text';
  const shown = text.slice(start, Math.min(end, start + MAX_SHOWN_LENGTH));
  return kind === 'string' ? shown : `"${shown}"`;
}

/** The last token is the end. Throws an `InputError`. */
export function tokenize(text: string): Token[] {
  if (text.length > MAX_TEXT_LENGTH) {
    const fault = `expected the end, since a rule's text may have ${MAX_TEXT_LENGTH} characters`;
    throw faultAt(text, MAX_TEXT_LENGTH, fault);
  }
  const tokens: Token[] = [];
  for (let start = endOf(BLANK, text, 0)!; start < text.length;) {
    const token = tokenAt(text, start);
    tokens.push(token);
    start = endOf(BLANK, text, token.end)!;
  }
  return [...tokens, { kind: 'end', value: '', start: text.length, end: text.length }];
}

function endOf(pattern: RegExp, text: string, start: number): number | undefined {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

function tokenAt(text: string, start: number): Token {
  if ('"\'`'.includes(text[start]!)) return quotedAt(text, start);
  if (text.startsWith('/*', start)) throw faultAt(text, start, 'expected */ to close this comment');
  const [kind, pattern] = PLAIN_TOKENS.find(([, one]) => endOf(one, text, start))!;
  return { kind, value: text.slice(start, pattern.lastIndex), start, end: pattern.lastIndex };
}

function quotedAt(text: string, start: number): Token {
  const quote = text[start]!;
  const kind = quote === '`' ? 'quoted name' : 'string';
  let value = '';
  for (let at = start + 1; at < text.length; at++) {
    const char = text[at]!;
    if (char === quote) return { kind, value, start, end: at + 1 };
    if (char !== '\\') value += char;
    else if (endOf(UNICODE_ESCAPE, text, at)) {
      value += String.fromCharCode(parseInt(text.slice(at + 2, at + 6), 16));
      at += 5;
    } else {
      // An unknown escape keeps its backslash, for the sake of `regexp "\d+"`.
      const next = text[++at] ?? '';
      value += ESCAPES[next] ?? ('\\"\'`'.includes(next) ? next : char + next);
    }
  }
  throw faultAt(text, start, `expected ${quote} to close this ${kind}`);
}
