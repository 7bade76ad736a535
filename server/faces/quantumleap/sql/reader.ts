import { InputError } from '../../../support/errors.js';
import { excerpt, faultAt, type Given, type Literal } from './statement.js';
import { type Token, tokenize } from './tokens.js';

/** These are names only in double quotes. */
const RESERVED = new Set(
  `all and as asc between by case cross desc distinct except false from full group having in inner
   intersect is join left like limit natural not null offset on or order right select true union where`.split(
    /\s+/,
  ),
);

const CONSTANTS = new Map<string, Literal>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** Walks through a statement's tokens, and notes what was looked for in vain, for the error. */
export class Reader {
  readonly #tokens: readonly Token[];
  readonly #args: readonly Literal[];
  readonly #expected = new Set<string>();
  #index = 0;
  #questionMarks = 0;
  #argsUsed = 0;

  constructor(text: string, args: readonly Literal[]) {
    this.#tokens = tokenize(text);
    this.#args = args;
  }

  get next(): Token {
    return this.#tokens[this.#index]!;
  }

  /** Whether the next token is the name of a function. */
  get isAtCall(): boolean {
    return this.next.kind === 'word' && this.#tokens[this.#index + 1]!.source === '(';
  }

  /** Takes the next token where it is one of these keywords or signs. */
  take<Word extends string>(...words: readonly Word[]): Word | undefined {
    const { kind, value } = this.next;
    const found = ['word', 'symbol'].includes(kind)
      ? words.find((one) => one === value)
      : undefined;
    if (found) this.#advance();
    else
      for (const word of words)
        this.#expected.add(/\w/.test(word) ? word.toUpperCase() : `"${word}"`);
    return found;
  }

  expect<Word extends string>(...words: readonly Word[]): Word {
    return this.take(...words) ?? this.fail();
  }

  /** Without quotes it is in lower case. */
  name(what: string): string | undefined {
    const { kind, value } = this.next;
    const isName = kind === 'quoted' ? value !== '' : kind === 'word' && !RESERVED.has(value);
    if (isName) return this.#advance().value;
    this.#expected.add(what);
    return undefined;
  }

  /** A literal, or the argument that a `?` or `$1` stands for. */
  given(): Given | undefined {
    const { kind, value, at } = this.next;
    if (kind === 'text') return { value: this.#advance().value, at };
    if (kind === 'parameter') return { value: this.#argument(this.#advance()), at };
    if (kind === 'word' && CONSTANTS.has(value)) {
      return { value: CONSTANTS.get(this.#advance().value)!, at };
    }
    const sign = kind === 'symbol' && /[+-]/.test(value) ? this.#advance().value : '';
    if (this.next.kind === 'number') return { value: Number(sign + this.#advance().value), at };
    this.#expected.add(sign ? 'a number' : 'a value');
    return sign ? this.fail() : undefined;
  }

  list<Item>(read: () => Item, separator = ','): Item[] {
    const items = [read()];
    while (this.take(separator)) items.push(read());
    return items;
  }

  end(): void {
    this.#expected.add('the end');
    if (this.next.kind !== 'end') this.fail();
    if (this.#argsUsed < this.#args.length) {
      throw new InputError(
        `"args" has ${this.#args.length}, but the statement takes ${this.#argsUsed}`,
      );
    }
  }

  fail(): never {
    const { kind, source, at } = this.next;
    const expected = [...this.#expected];
    const choice = [expected.slice(0, -1).join(', '), expected.at(-1)].filter(Boolean).join(' or ');
    throw faultAt(
      at,
      `expected ${choice}, but found ${kind === 'end' ? 'the end' : excerpt(source)}`,
    );
  }

  #advance(): Token {
    this.#expected.clear();
    return this.#tokens[this.#index++]!;
  }

  #argument({ value, at }: Token): Literal {
    const number = value === '?' ? ++this.#questionMarks : Number(value.slice(1));
    const argument = this.#args[number - 1];
    if (argument === undefined) {
      throw faultAt(
        at,
        `expected a value number ${number} in "args", which has ${this.#args.length}`,
      );
    }
    this.#argsUsed = Math.max(this.#argsUsed, number);
    return argument;
  }
}
