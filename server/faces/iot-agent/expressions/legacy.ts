// FIWARE's older language: text with parts such as `${@pressure * 20}`.
import { parseNumber } from '../../../context/attributes.js';
import { asResult, checkNesting, type Expression, Run, sought } from './expression.js';

type Step = (run: Run) => unknown;

const TOKEN = /\s*(\d+(?:\.\d+)?(?:e[+-]?\d+)?|\.\d+|@?\w+|"[^"]*"|'[^']*'|[-+*/^#(),}])/iy;

/** The loosest first. All bind to the left. */
const LEVELS: readonly Record<string, (a: unknown, b: unknown) => unknown>[] = [
  {
    '#': (a, b) => textOf(a) + textOf(b),
    '+': (a, b) => numberOf(a) + numberOf(b),
    '-': (a, b) => numberOf(a) - numberOf(b),
  },
  { '*': (a, b) => numberOf(a) * numberOf(b), '/': (a, b) => numberOf(a) / numberOf(b) },
  { '^': (a, b) => numberOf(a) ** numberOf(b) },
];

const FUNCTIONS = new Map<string, (...given: unknown[]) => unknown>([
  ['trim', (text) => textOf(text).trim()],
  ['length', (text) => textOf(text).length],
  ['indexOf', (text, part) => textOf(text).indexOf(sought(textOf(part)))],
  ['substr', (text, from, length) => textOf(text).substr(numberOf(from), numberOf(length))],
]);

function textOf(value: unknown): string {
  const result = asResult(value);
  return typeof result === 'string' ? result : JSON.stringify(result);
}

function numberOf(value: unknown): number {
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value);
  const number = parseNumber(textOf(value).trim());
  if (number === undefined) throw new Error('a value is no number');
  return number;
}

/** Throws an error that says what is wrong. */
export function compileLegacy(text: string): Expression {
  const parser = new Parser(text);
  const parts = parser.template();
  const whole: Step =
    parts.length === 1
      ? parts[0]!
      : (run) => run.charged(parts.map((part) => textOf(part(run))).join(''));
  return { names: parser.names, evaluate: (variables) => asResult(whole(new Run(variables))) };
}

class Parser {
  readonly names = new Set<string>();
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  template(): Step[] {
    const parts: Step[] = [];
    while (this.#at < this.#text.length) {
      const opening = this.#text.indexOf('${', this.#at);
      const plain = this.#text.slice(this.#at, opening < 0 ? undefined : opening);
      if (plain) parts.push(() => plain);
      if (opening < 0) break;
      this.#at = opening + 2;
      parts.push(this.#level(0, 0));
      this.#expect('}');
    }
    return parts;
  }

  #level(level: number, depth: number): Step {
    const operators = LEVELS[level];
    if (!operators) {
      const operand = this.#operand(depth);
      return (run) => run.charged(operand(run));
    }
    let step = this.#level(level + 1, depth);
    for (;;) {
      const operator = Object.keys(operators).find((one) => this.#takes(one));
      if (!operator) return step;
      const [left, apply, right] = [step, operators[operator]!, this.#level(level + 1, depth)];
      step = (run) => run.charged(apply(left(run), right(run)));
    }
  }

  #operand(depth: number): Step {
    checkNesting(depth);
    const start = this.#at;
    const token = this.#next() ?? '';
    if (token === '-') {
      const operand = this.#operand(depth + 1);
      return (run) => -numberOf(operand(run));
    }
    if (token === '(') {
      const inner = this.#level(0, depth + 1);
      this.#expect(')');
      return inner;
    }
    if (token.startsWith('@')) return this.#variable(token.slice(1));
    const literal = /^["']/.test(token) ? token.slice(1, -1) : parseNumber(token);
    if (literal !== undefined) return () => literal;
    const apply = FUNCTIONS.get(token);
    if (!apply) throw new Error(`a value is expected at character ${start + 1}`);
    const given = Array.from({ length: apply.length }, (_, index) => {
      this.#expect(index === 0 ? '(' : ',');
      return this.#level(0, depth + 1);
    });
    this.#expect(')');
    return (run) => apply(...given.map((one) => one(run)));
  }

  #variable(name: string): Step {
    this.names.add(name);
    return (run) => {
      const value = run.variables(name);
      if (value === undefined) throw new Error(`@${name} has no value`);
      return value;
    };
  }

  #next(): string | undefined {
    TOKEN.lastIndex = this.#at;
    const token = TOKEN.exec(this.#text)?.[1];
    if (token !== undefined) this.#at = TOKEN.lastIndex;
    return token;
  }

  #takes(token: string): boolean {
    const start = this.#at;
    if (this.#next() === token) return true;
    this.#at = start;
    return false;
  }

  #expect(token: string): void {
    if (!this.#takes(token)) throw new Error(`"${token}" is expected at character ${this.#at + 1}`);
  }
}
