import { UNI_FIELDS } from './bag.js';
import { Compiler, type Evaluate, type Measure, type Row } from './compiler.js';
import { toBoolean } from './operators.js';
import { parseStatement } from './parser.js';
import type { Expression, Statement } from './syntax.js';
import { faultAt } from './tokens.js';

type Test = (row: Row) => boolean;

/** A rule's text, ready to run. It has no state. */
export interface Query extends Pick<Statement, 'window' | 'output' | 'selectsAll'> {
  /** Whether an event enters the window. */
  readonly admits: Test;
  /** Whether it is counted. */
  readonly counts: Test;
  /** Whether a row is a result. */
  readonly yields: Test;
  readonly groupBy: readonly Evaluate[];
  readonly measures: readonly Measure[];
  /** The values of a result beside the event's fields, by name. */
  readonly selected: ReadonlyMap<string, Evaluate>;
  /** All fields that the text names. */
  readonly fields: ReadonlySet<string>;
  /** Those that `selected` and `yields` need. */
  readonly resultFields: ReadonlySet<string>;
  /** Where they are given, only events with one of these matter. */
  readonly types: readonly string[] | undefined;
  readonly ids: readonly string[] | undefined;
}

/** Throws an `InputError` that names the line, the column and what was expected. */
export function compileQuery(text: string, ruleName: string): Query {
  const statement = parseStatement(text);
  const { window, output, selectsAll, filter, where, having } = statement;
  checkRuleName(statement, ruleName);
  const compiler = new Compiler(statement);
  function testOf(expression: Expression | undefined, clause?: string): Test {
    const evaluate = expression && compiler.compile(expression, { clause });
    return evaluate ? (row) => toBoolean(evaluate(row)) === true : () => true;
  }

  const admits = testOf(filter, 'the filter');
  const whereHolds = testOf(where, 'where');
  // A `where` on what `uni` yields can only be judged on the result.
  const isLate = compiler.uniUses > 0;
  const lateTests = [testOf(having), testOf(isLate ? where : undefined)];
  const selected = new Map<string, Evaluate>();
  for (const [name, statistic] of statement.uni ? UNI_FIELDS : []) {
    selected.set(name, ({ bags }) => statistic(bags![0]!));
  }
  for (const { name, expression } of [...statement.declared, ...statement.items]) {
    selected.set(name, compiler.compile(expression));
  }
  const groupBy = statement.groupBy.map((key) => compiler.compile(key, { clause: 'group by' }));
  // An event that fails `where` still takes its place in a window.
  const required = (field: string): string[] | undefined =>
    requiredValues(filter, field) ?? (window ? undefined : requiredValues(where, field));
  const { measures, fields, resultFields } = compiler;
  // With a spread first, V8 gives each query a shape of its own, and many rules run slowly.
  return {
    window,
    output,
    selectsAll,
    admits,
    groupBy,
    measures,
    selected,
    counts: isLate ? () => true : whereHolds,
    yields: (row) => lateTests.every((holds) => holds(row)),
    ...{ fields, resultFields, types: required('type'), ids: required('id') },
  };
}

function checkRuleName({ text, items }: Statement, ruleName: string): void {
  for (const { name, expression } of items) {
    if (name !== 'ruleName' || textOf(expression)?.trim() === ruleName) continue;
    throw faultAt(text, expression.at, `expected "${ruleName}", the rule's name, as ruleName`);
  }
}

function textOf(expression: Expression): string | undefined {
  return expression.kind === 'literal' && typeof expression.value === 'string'
    ? expression.value
    : undefined;
}

function isField(expression: Expression, name: string): boolean {
  if (expression.kind !== 'cast') return expression.kind === 'field' && expression.name === name;
  return expression.type === 'string' && isField(expression.operand, name);
}

/** The texts of which a field must be one for the condition to hold, if it says so. */
function requiredValues(condition: Expression | undefined, field: string): string[] | undefined {
  if (condition?.kind !== 'operation') return undefined;
  const { operator, operands } = condition;
  if (operator === 'and' || operator === 'or') {
    const [left, right] = operands.map((operand) => requiredValues(operand, field));
    return operator === 'and' ? (left ?? right) : left && right && [...left, ...right];
  }
  if (operator !== '=' && operator !== 'in') return undefined;
  const isTurned = operator === '=' && isField(operands[1]!, field);
  const [subject, ...choices] = isTurned ? operands.toReversed() : operands;
  const texts = choices.map(textOf);
  return isField(subject!, field) && texts.every((text) => text !== undefined) ? texts : undefined;
}
