// Turns expressions into closures. No text is ever run as code.
import type { Json } from '../../../../db/context-records.js';
import { compilePattern, type Matcher, PatternBudget } from '../../../context/pattern.js';
import { messageOf } from '../../../support/errors.js';
import { type Bag, STATISTICS, UNI_FIELDS } from './bag.js';
import {
  CASTS,
  equals,
  isBetween,
  likeAsRegexp,
  OPERATORS,
  toBoolean,
  toText,
} from './operators.js';
import type { Expression, Operator, Statement } from './syntax.js';
import { faultAt } from './tokens.js';

const MAX_PARTS = 1000;
const MAX_MEASURES = 8;

export interface Fields {
  /** `undefined` for a field that the event lacks. */
  get(name: string): Json | undefined;
}

/** What an expression is judged on. */
export interface Row {
  readonly fields: Fields;
  readonly time: number;
  /** One for each of the query's measures. */
  readonly bags?: readonly Bag[];
}

export type Evaluate = (row: Row) => Json;

/** What a window keeps of each event. Aggregates over the same expression share one. */
export interface Measure {
  readonly of: Evaluate;
  readonly isDistinct: boolean;
  /** Any value counts, and not only a number. */
  readonly isCount: boolean;
}

interface Context {
  /** The clause, if it is one that is judged on a single event. */
  readonly clause?: string;
  /** Compiles the argument of the function that is being written out. */
  readonly argument?: () => Evaluate;
}

type Of<Kind> = Extract<Expression, { kind: Kind }>;

export class Compiler {
  readonly measures: Measure[] = [];
  /** All fields that are named. */
  readonly fields = new Set<string>();
  /** Those that a result needs. */
  readonly resultFields = new Set<string>();
  /** How often a field of `uni` has been named. */
  uniUses = 0;
  readonly #statement: Statement;
  readonly #measureKeys: string[] = [];
  readonly #patterns = new PatternBudget();
  #parts = 0;

  constructor(statement: Statement) {
    this.#statement = statement;
    const { uni } = statement;
    if (uni) this.#measureOf({ operand: uni, source: '', isDistinct: false, at: uni.at }, false);
  }

  /** Throws an `InputError`. */
  compile(expression: Expression, context: Context = {}): Evaluate {
    if (++this.#parts > MAX_PARTS) {
      const fault = `at most ${MAX_PARTS} values and operators, with the declarations written out`;
      throw this.#expected(expression, fault);
    }
    switch (expression.kind) {
      case 'literal': {
        const { value } = expression;
        return () => value;
      }
      case 'now':
        return ({ time }) => time;
      case 'field':
        return this.#field(expression.name, context);
      case 'parameter':
        return context.argument!();
      case 'call': {
        const argument = (): Evaluate => this.compile(expression.argument, context);
        return this.compile(expression.body, { ...context, argument });
      }
      case 'cast':
        return this.#cast(expression, context);
      case 'match':
        return this.#match(expression, context);
      case 'aggregate':
        return this.#aggregate(expression, context);
      case 'operation': {
        const operands = expression.operands.map((operand) => this.compile(operand, context));
        return operation(expression.operator, operands);
      }
    }
  }

  #field(name: string, { clause }: Context): Evaluate {
    const statistic =
      this.#statement.uni && (!clause || clause === 'where') && UNI_FIELDS.get(name);
    if (statistic) {
      this.uniUses++;
      return ({ bags }) => statistic(bags![0]!);
    }
    this.fields.add(name);
    if (!clause) this.resultFields.add(name);
    return ({ fields }) => fields.get(name) ?? null;
  }

  #cast({ type, operand }: Of<'cast'>, context: Context): Evaluate {
    // The customary way through a string changes no result.
    const isDetour = operand.kind === 'cast' && operand.type === 'string';
    const [cast, of] = [CASTS[type], this.compile(isDetour ? operand.operand : operand, context)];
    return (row) => cast(of(row));
  }

  #match(match: Of<'match'>, context: Context): Evaluate {
    const of = this.compile(match.operand, context);
    const pattern = match.syntax === 'like' ? likeAsRegexp(match.pattern) : match.pattern;
    let matches: Matcher;
    try {
      matches = compilePattern(pattern, match.syntax, { isWhole: true, budget: this.#patterns });
    } catch (error) {
      throw this.#expected(match, `another pattern. ${messageOf(error)}`);
    }
    return (row) => {
      const text = toText(of(row));
      return text === null ? null : matches(text);
    };
  }

  #aggregate(aggregate: Of<'aggregate'>, { clause }: Context): Evaluate {
    if (clause) throw this.#expected(aggregate, `no aggregate in ${clause}; "having" takes one`);
    if (!this.#statement.window) {
      throw this.#expected(aggregate, 'a window, such as #time(1 min), which an aggregate needs');
    }
    const index = this.#measureOf(aggregate, aggregate.name === 'count');
    const statistic = STATISTICS[aggregate.name];
    return ({ bags }) => statistic(bags![index]!);
  }

  #measureOf(aggregate: Omit<Of<'aggregate'>, 'kind' | 'name'>, isCount: boolean): number {
    const { operand, source, isDistinct } = aggregate;
    const key = JSON.stringify([source, isDistinct, isCount]);
    if (this.#measureKeys.includes(key)) return this.#measureKeys.indexOf(key);
    if (this.#measureKeys.push(key) > MAX_MEASURES) {
      throw this.#expected(aggregate, `aggregates over at most ${MAX_MEASURES} expressions`);
    }
    const of = this.compile(operand, { clause: 'an aggregate' });
    return this.measures.push({ of, isDistinct, isCount }) - 1;
  }

  #expected({ at }: { at: number }, what: string): Error {
    return faultAt(this.#statement.text, at, `expected ${what}`);
  }
}

function operation(operator: Operator, operands: Evaluate[]): Evaluate {
  const [first, ...rest] = operands as [Evaluate, ...Evaluate[]];
  const [second = (): Json => 0, third] = rest;
  switch (operator) {
    case 'and':
    case 'or': {
      const decisive = operator === 'or';
      return (row) => {
        const left = toBoolean(first(row));
        if (left === decisive) return decisive;
        const right = toBoolean(second(row));
        return right === decisive || left !== null ? right : null;
      };
    }
    case 'in':
      return (row) => {
        const value = first(row);
        const answers = rest.map((choice) => equals(value, choice(row)));
        return answers.includes(true) || (answers.includes(null) ? null : false);
      };
    case 'between':
      return (row) => isBetween(first(row), second(row), third!(row));
    default: {
      const apply = OPERATORS[operator];
      return (row) => apply(first(row), second(row));
    }
  }
}
