import { InputError } from '../../../support/errors.js';
import { faultAt, type Position } from './statement.js';

const MAX_CHARACTERS = 65_536;
const MAX_TOKENS = 2000;

/** Tried in this order. Each matches in linear time. */
const PATTERNS = [
  ['space', /\s+|--[^\r\n]*|\/\*.*?\*\//sy],
  ['number', /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/iy],
  ['word', /[a-z_]\w*/iy],
  ['quoted', /"[^"]*(?:""[^"]*)*"(?!")/y],
  ['text', /'[^']*(?:''[^']*)*'(?!')/y],
  ['parameter', /\?|\$\d+/y],
  ['symbol', /<=|>=|<>|!=|[=<>(),.;*+-]/y],
] as const;

export interface Token {
  readonly kind: Exclude<(typeof PATTERNS)[number][0], 'space'> | 'other' | 'end';
  /** As it was written. */
  readonly source: string;
  /** A word in lower case; what is in quotes, without them. */
  readonly value: string;
  readonly at: Position;
}

/** The last token is the `end`. Throws an `InputError`. */
export function tokenize(text: string): Token[] {
  if (text.length > MAX_CHARACTERS) {
    throw new InputError(`A statement may have ${MAX_CHARACTERS} characters`);
  }
  const tokens: Token[] = [];
  let at: Position = { line: 1, column: 1 };
  for (let index = 0; index < text.length;) {
    const [kind, source] = match(text, index, at);
    if (
      kind !== 'space' &&
      tokens.push({ kind, source, value: valueOf(kind, source), at }) > MAX_TOKENS
    ) {
      throw faultAt(at, `a statement may have ${MAX_TOKENS} words, values and signs`);
    }
    index += source.length;
    at = after(at, source);
  }
  return [...tokens, { kind: 'end', source: '', value: '', at }];
}

function match(text: string, index: number, at: Position): [Token['kind'] | 'space', string] {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = index;
    const [source] = pattern.exec(text) ?? [];
    if (!source) continue;
    if (kind === 'number' && /\w/.test(text.charAt(pattern.lastIndex))) {
      throw faultAt(at, 'expected a number, or a name in double quotes');
    }
    return [kind, source];
  }
  const character = String.fromCodePoint(text.codePointAt(index)!);
  const closing = text.startsWith('/*', index) ? '*/' : /['"]/.exec(character)?.[0];
  if (closing) throw faultAt(at, `expected a closing ${closing} for what starts here`);
  // The parser knows what was expected in its place.
  return ['other', character];
}

function valueOf(kind: Token['kind'], source: string): string {
  if (kind === 'word') return source.toLowerCase();
  if (kind !== 'quoted' && kind !== 'text') return source;
  const quote = source[0]!;
  return source.slice(1, -1).replaceAll(quote + quote, quote);
}

function after({ line, column }: Position, source: string): Position {
  const lines = source.split(/\r\n?|\n/);
  const start = lines.length > 1 ? 1 : column;
  return { line: line + lines.length - 1, column: start + lines.at(-1)!.length };
}
