import type { InputError } from '../../../support/errors.js';
import { describe, faultAt, type Token, tokenize } from './tokens.js';

const choices = new Intl.ListFormat('en-GB', { type: 'disjunction' });

/** Walks the tokens of a text. Keywords are given in lower case, and match in any. */
export class Cursor {
  readonly #tokens: Token[];
  #at = 0;
  /** What `take` has looked for in vain at this token: all that could have stood here. */
  #missed: string[] = [];

  constructor(readonly text: string) {
    this.#tokens = tokenize(text);
  }

  peek(ahead = 0): Token {
    return this.#tokens[this.#at + ahead] ?? this.#tokens.at(-1)!;
  }

  next(): Token {
    const token = this.peek();
    this.#at++;
    this.#missed = [];
    return token;
  }

  sees(spelling: string, ahead = 0): boolean {
    const { kind, value } = this.peek(ahead);
    return (kind === 'word' || kind === 'symbol') && value.toLowerCase() === spelling;
  }

  /** As `take`, for what is not worth naming in an error. */
  skip<Spelling extends string>(...spellings: readonly Spelling[]): Spelling | undefined {
    const found = spellings.find((spelling) => this.sees(spelling));
    if (found) this.next();
    return found;
  }

  take<Spelling extends string>(...spellings: readonly Spelling[]): Spelling | undefined {
    const found = this.skip(...spellings);
    if (!found) this.#missed.push(...spellings.map((spelling) => `"${spelling}"`));
    return found;
  }

  expect<Spelling extends string>(...spellings: readonly Spelling[]): Spelling {
    const found = this.take(...spellings);
    if (!found) throw this.unexpected();
    return found;
  }

  expectKind(what: string, ...kinds: Token['kind'][]): Token {
    if (!kinds.includes(this.peek().kind)) throw this.unexpected(what);
    return this.next();
  }

  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.take(',')) items.push(item());
    return items;
  }

  /** The text from a token up to the last one taken. */
  since({ start }: Token): string {
    return this.text.slice(start, this.peek(-1).end);
  }

  unexpected(...more: string[]): InputError {
    return this.fault(this.peek(), choices.format(new Set([...this.#missed, ...more])));
  }

  fault(token: Token, expected: string): InputError {
    const fault = `expected ${expected}, but found ${describe(this.text, token)}`;
    return faultAt(this.text, token.start, fault);
  }
}
