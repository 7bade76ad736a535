import type { Cursor } from './cursor.js';
import { AGGREGATES, CAST_TYPES, type Expression, NOTIFIED_KEY } from './syntax.js';
import type { Token } from './tokens.js';

const CONSTANTS = { true: true, false: false, null: null };
const MATH_ARITIES = { abs: 1, pow: 2, sqrt: 1, min: 2, max: 2, round: 1 };
const RESERVED = /^(select|from|where|having|as|and|or|not|is|in|between|like|regexp|case)$/i;

const keysOf = <Key extends string>(table: Record<Key, unknown>): Key[] =>
  Object.keys(table) as Key[];

/** Literals, fields, casts and calls. */
export class AtomParser {
  /** The declared aliases and functions. */
  readonly declared = new Map<string, { body: Expression; isFunction: boolean }>();
  /** The aliases of the selection, once the clauses that may use them are reached. */
  selected = new Map<string, Expression>();
  /** That of the function whose body is being read. */
  parameter: string | undefined;
  /** They come before the stream says what its tag is. */
  readonly usedTags: Token[] = [];
  readonly #cursor: Cursor;
  readonly #expression: () => Expression;

  constructor(cursor: Cursor, expression: () => Expression) {
    this.#cursor = cursor;
    this.#expression = expression;
  }

  atom(): Expression {
    const cursor = this.#cursor;
    const token = cursor.peek();
    const at = token.start;
    if (token.kind === 'string') return { kind: 'literal', value: cursor.next().value, at };
    if (token.kind === 'number') {
      const value = Number(cursor.next().value);
      if (!Number.isFinite(value)) throw cursor.fault(token, 'a number that a double can hold');
      return { kind: 'literal', value, at };
    }
    if (cursor.sees('(')) return this.enclosed();
    if (cursor.sees('?', 1)) return this.#field();
    const constant = cursor.skip(...keysOf(CONSTANTS));
    if (constant) return { kind: 'literal', value: CONSTANTS[constant], at };
    if (cursor.skip('current_timestamp')) {
      if (cursor.skip('(')) cursor.expect(')');
      return { kind: 'now', at };
    }
    if (token.kind === 'word' && RESERVED.test(token.value)) throw cursor.unexpected('a value');
    if (cursor.sees('math') && cursor.sees('.', 1)) return this.#math(at);
    return token.kind === 'word' ? this.#named(token) : this.#field();
  }

  enclosed(): Expression {
    this.#cursor.expect('(');
    const expression = this.#expression();
    this.#cursor.expect(')');
    return expression;
  }

  #named(token: Token): Expression {
    const cursor = this.#cursor;
    const { value: name, start: at } = token;
    if (cursor.sees('.', 1)) return this.#field();
    if (name === this.parameter) return { kind: 'parameter', at: cursor.next().start };
    const declared = this.declared.get(name);
    if (declared) {
      const { body, isFunction } = declared;
      cursor.next();
      return isFunction ? { kind: 'call', body, argument: this.enclosed(), at } : body;
    }
    if (cursor.sees('(', 1)) return cursor.skip('cast') ? this.#cast(at) : this.#aggregate(token);
    const selected = this.selected.get(name);
    if (!selected) return this.#field();
    cursor.next();
    return selected;
  }

  #field(): Expression {
    const cursor = this.#cursor;
    let name = cursor.expectKind('a value', 'word', 'quoted name');
    const at = name.start;
    if (cursor.skip('.')) {
      // A function may be given the event itself.
      if (name.value !== this.parameter) this.usedTags.push(name);
      name = cursor.expectKind('the name of a field', 'word', 'quoted name');
    }
    cursor.skip('?');
    return { kind: 'field', name: name.value, at };
  }

  #cast(at: number): Expression {
    const cursor = this.#cursor;
    cursor.expect('(');
    const operand = this.#expression();
    cursor.expect(',');
    if (operand.kind === 'field' && operand.name === 'stripped' && cursor.take('java')) {
      for (const part of ['.', 'util', '.', 'map', ')', '.', 'get', '(']) cursor.expect(part);
      const key = cursor.expectKind('a string', 'string').value;
      cursor.expect(')');
      return { kind: 'field', name: NOTIFIED_KEY + key, at };
    }
    const type = cursor.expect(...CAST_TYPES);
    cursor.expect(')');
    return { kind: 'cast', type, operand, at };
  }

  #math(at: number): Expression {
    const cursor = this.#cursor;
    cursor.next();
    cursor.next();
    if (cursor.take('pi')) return { kind: 'literal', value: Math.PI, at };
    const operator = cursor.expect(...keysOf(MATH_ARITIES));
    const operands = Array.from({ length: MATH_ARITIES[operator] }, (_, index) => {
      cursor.expect(index === 0 ? '(' : ',');
      return this.#expression();
    });
    cursor.expect(')');
    return { kind: 'operation', operator, operands, at };
  }

  #aggregate(token: Token): Expression {
    const cursor = this.#cursor;
    const at = token.start;
    const name = cursor.take(...AGGREGATES);
    if (!name) throw cursor.unexpected('"cast"', 'a declared function');
    if (this.parameter) throw cursor.fault(token, 'no aggregate in a declared function');
    cursor.expect('(');
    const isDistinct = !!cursor.skip('distinct');
    const first = cursor.peek();
    // In `avg(t) as t … having avg(t) > 1`, the inner name is the field.
    const { selected } = this;
    this.selected = new Map();
    const isAll = name === 'count' && !isDistinct && cursor.skip('*');
    const operand: Expression = isAll ? { kind: 'literal', value: 1, at } : this.#expression();
    this.selected = selected;
    const source = cursor.since(first);
    cursor.expect(')');
    return { kind: 'aggregate', name, isDistinct, operand, source, at };
  }
}
