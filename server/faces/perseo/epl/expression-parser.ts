import { AtomParser } from './atom-parser.js';
import type { Cursor } from './cursor.js';
import type { Expression, Operator } from './syntax.js';

const MAX_NESTING = 32;

const operation = (operator: Operator, ...operands: Expression[]): Expression => ({
  kind: 'operation',
  operator,
  operands,
  at: operands[0]!.at,
});

/** The operators, loosest first. */
export class ExpressionParser {
  readonly atoms: AtomParser;
  readonly #cursor: Cursor;
  #depth = 0;

  constructor(cursor: Cursor) {
    this.#cursor = cursor;
    this.atoms = new AtomParser(cursor, this.expression);
  }

  readonly expression = (): Expression =>
    this.#nested(() => this.#chain(['or'], () => this.#chain(['and'], () => this.#negation())));

  #nested(parse: () => Expression): Expression {
    if (this.#depth++ > MAX_NESTING) {
      throw this.#cursor.fault(this.#cursor.peek(), `at most ${MAX_NESTING} levels of nesting`);
    }
    const expression = parse();
    this.#depth--;
    return expression;
  }

  #chain(operators: Operator[], operand: () => Expression): Expression {
    for (let left = operand(); ;) {
      const operator = this.#cursor.skip(...operators);
      if (!operator) return left;
      left = operation(operator, left, operand());
    }
  }

  #negation(): Expression {
    if (!this.#cursor.skip('not')) return this.#comparison();
    return operation(
      'not',
      this.#nested(() => this.#negation()),
    );
  }

  #comparison(): Expression {
    const cursor = this.#cursor;
    const left = this.#concatenation();
    const operator = cursor.skip('=', '!=', '<>', '<', '<=', '>', '>=');
    if (operator)
      return operation(operator === '<>' ? '!=' : operator, left, this.#concatenation());

    const isNullTest = cursor.skip('is');
    const isNegated = isNullTest ? cursor.take('not') : cursor.skip('not');
    const words = ['in', 'between', 'like', 'regexp'] as const;
    if (!isNullTest && !isNegated && !words.some((word) => cursor.sees(word))) return left;
    const test = this.#test(isNullTest ? cursor.expect('null') : cursor.expect(...words), left);
    return isNegated ? operation('not', test) : test;
  }

  #test(word: 'null' | 'in' | 'between' | 'like' | 'regexp', operand: Expression): Expression {
    const cursor = this.#cursor;
    if (word === 'null') return operation('is null', operand);
    if (word === 'in') {
      cursor.expect('(');
      const choices = cursor.list(this.expression);
      cursor.expect(')');
      return operation('in', operand, ...choices);
    }
    if (word === 'between') {
      const low = this.#concatenation();
      cursor.expect('and');
      return operation('between', operand, low, this.#concatenation());
    }
    const first = cursor.peek();
    const pattern = this.#concatenation();
    if (pattern.kind !== 'literal' || typeof pattern.value !== 'string') {
      throw cursor.fault(first, 'a pattern that is one string');
    }
    return { kind: 'match', syntax: word, operand, pattern: pattern.value, at: first.start };
  }

  #concatenation(): Expression {
    const product = (): Expression => this.#chain(['*', '/', '%'], () => this.#signed());
    return this.#chain(['||'], () => this.#chain(['+', '-'], product));
  }

  #signed(): Expression {
    if (!this.#cursor.skip('-')) return this.atoms.atom();
    return operation(
      'negate',
      this.#nested(() => this.#signed()),
    );
  }
}
