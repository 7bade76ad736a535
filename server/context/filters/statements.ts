// Reads NGSI's Simple Query Language. Throws a `ContextError`.
import { parseNumber } from '../attributes.js';
import { parseDateTime } from '../dates.js';
import { badRequest } from '../errors.js';

const MAX_STATEMENTS = 100;
const MAX_LENGTH = 65_536;

export type Operand = null | boolean | number | string | Date;
export type Comparison = '<' | '<=' | '>' | '>=';

export type Test =
  | { kind: 'exists' }
  | { kind: 'oneOf'; operands: Operand[] }
  | { kind: 'range'; from: Operand; to: Operand }
  | { kind: 'comparison'; operator: Comparison; operand: Operand }
  | { kind: 'pattern'; pattern: string };

export interface Statement {
  path: string[];
  test: Test;
  /** As in `!a` and `a!=1`. */
  isNegated: boolean;
}

const KEYWORDS = new Map<string, Operand>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

export function parseStatements(text: string): Statement[] {
  if (text.length > MAX_LENGTH) throw badRequest(`A filter may have ${MAX_LENGTH} characters`);
  const items = splitOutsideQuotes(text, ';').map((item) => item.trim());
  if (items.at(-1) === '') items.pop();
  if (items[0] === '') items.shift();
  if (items.length === 0) throw badRequest('empty q');
  if (items.includes('')) throw badRequest('empty q-item');
  if (items.length > MAX_STATEMENTS) {
    throw badRequest(`A filter may have ${MAX_STATEMENTS} statements`);
  }
  return items.map(parseStatement);
}

function parseStatement(text: string): Statement {
  const masked = maskQuotes(text);
  // Names and dates have colons too, so a colon is the operator only where there is no other.
  const found = /[=!~]=|[<>]=?/.exec(masked) ?? /:/.exec(masked);
  const isAbsent = text.startsWith('!');
  if (!found) {
    if (text === '!') throw badRequest('empty right-hand-side in q-item');
    const path = parsePath(isAbsent ? text.slice(1) : text);
    return { path, test: { kind: 'exists' }, isNegated: isAbsent };
  }
  const [operator] = found;
  const left = text.slice(0, found.index).trim();
  const right = text.slice(found.index + operator.length).trim();
  if (left === '') throw badRequest('empty left-hand-side in q-item');
  if (right === '') throw badRequest('empty right-hand-side in q-item');
  if (isAbsent)
    throw badRequest(`A q-item that starts with ! takes no operator, but has ${operator}`);
  return { path: parsePath(left), test: parseTest(operator, right), isNegated: operator === '!=' };
}

function parsePath(text: string): string[] {
  return splitOutsideQuotes(text.trim(), '.').map((token) => {
    const name = unquoted(token) ?? bare(token);
    if (name === '') throw badRequest('empty name in the path of a q-item');
    return name;
  });
}

function parseTest(operator: string, text: string): Test {
  if (operator === '~=') {
    // Quotes would be taken as part of the pattern, which nobody means.
    if (text.startsWith("'")) throw badRequest('forbidden characters in String Filter');
    return { kind: 'pattern', pattern: text };
  }
  const [limits, items] = [splitOutsideQuotes(text, '..'), splitOutsideQuotes(text, ',')];
  if (/[<>]/.test(operator)) {
    if (limits.length > 1) throw badRequest('ranges only valid for equal and not equal ops');
    if (items.length > 1) throw badRequest('lists only valid for equal and not equal ops');
    return { kind: 'comparison', operator: operator as Comparison, operand: parseOrdered(text) };
  }
  if (limits.length === 1) return { kind: 'oneOf', operands: items.map(parseOperand) };
  if (limits.length > 2 || items.length > 1) throw badRequest('invalid range: it takes two limits');
  const [from, to] = limits.map(parseOrdered) as [Operand, Operand];
  if (typeof from !== typeof to) throw badRequest('invalid range: types mixed');
  return { kind: 'range', from, to };
}

function parseOrdered(text: string): Operand {
  const operand = parseOperand(text);
  if (operand === null || typeof operand === 'boolean') {
    throw badRequest(`Only numbers, dates and strings have an order, and ${operand} has none`);
  }
  return operand;
}

function parseOperand(spaced: string): Operand {
  const text = spaced.trim();
  if (text === '') throw badRequest('empty item in the list or range of a q-item');
  const forced = unquoted(text);
  if (forced !== undefined) return forced;
  const keyword = KEYWORDS.get(text);
  if (keyword !== undefined) return keyword;
  // In a URL, the plus of a zone arrives as a space unless it was escaped.
  const time = parseDateTime(text.replace(/(?<=T[\d:.]{2,20}) (?=\d\d)/, '+'));
  return time === undefined ? (parseNumber(text) ?? bare(text)) : new Date(time);
}

function unquoted(text: string): string | undefined {
  if (!text.startsWith("'")) return undefined;
  if (text.length < 2 || !text.endsWith("'")) throw badRequest('non-terminated forced string');
  const inner = text.slice(1, -1);
  if (inner.includes("'")) throw badRequest('quote in forced string');
  return inner;
}

/** Outside quotes, these are signs of a mistyped operator. */
function bare(text: string): string {
  if (/[<>="']/.test(text)) throw badRequest('forbidden characters in String Filter');
  return text;
}

/** Keeps the length, and hides what stands in quotes. */
const maskQuotes = (text: string): string =>
  text.replace(/'[^']*'/g, (quoted) => '_'.repeat(quoted.length));

function splitOutsideQuotes(text: string, separator: string): string[] {
  let next = 0;
  return maskQuotes(text)
    .split(separator)
    .map(({ length }) => {
      const start = next;
      next += length + separator.length;
      return text.slice(start, start + length);
    });
}
