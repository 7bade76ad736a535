// The library only parses. Its own evaluator follows prototypes, and knows no limits.
import jexl from 'jexl';
import { asResult, checkNesting, type Expression, Run, sought } from './expression.js';
import { TRANSFORMS } from './transforms.js';

type Ast = ReturnType<ReturnType<typeof jexl.compile>['_getAst']>;

/** @param item what a relative filter is looking at */
type Step = (run: Run, item: unknown) => unknown;

/** Quoted texts are matched whole, so that what they hold does not count. */
const NESTING_TOKEN = /'(?:\\'|[^'])*'|"(?:\\"|[^"])*"|[()[\]{},?]/g;

// The operands may be of any type, and are coerced as in JavaScript.
const OPERATORS = new Map<string, (a: number, b: number) => unknown>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
  ['/', (a, b) => a / b],
  ['//', (a, b) => Math.floor(a / b)],
  ['%', (a, b) => a % b],
  ['^', (a, b) => a ** b],
  /* eslint-disable eqeqeq -- JEXL compares loosely */
  ['==', (a, b) => a == b],
  ['!=', (a, b) => a != b],
  /* eslint-enable eqeqeq */
  ['>', (a, b) => a > b],
  ['>=', (a, b) => a >= b],
  ['<', (a, b) => a < b],
  ['<=', (a, b) => a <= b],
  ['in', isIn],
]);

/** Throws an error that says what is wrong. */
export function compileJexl(text: string): Expression {
  checkNestingOfText(text);
  const names = new Set<string>();
  const step = stepOf(jexl.compile(text)._getAst(), names, 0);
  return { names, evaluate: (variables) => asResult(step(new Run(variables), undefined)) };
}

/** The parser hands each token down through all open levels, and parentheses leave no node. */
function checkNestingOfText(text: string): void {
  const opened: number[] = [];
  let depth = 0;
  for (const [token] of text.matchAll(NESTING_TOKEN)) {
    if ('([{'.includes(token)) opened.push(++depth);
    else if (')]}'.includes(token)) depth = (opened.pop() ?? 1) - 1;
    else if (token === ',') depth = opened.at(-1) ?? 0;
    else if (token === '?') depth++;
    checkNesting(depth);
  }
}

function stepOf(ast: Ast | undefined, names: Set<string>, depth: number): Step {
  if (!ast) throw new Error('a value is missing');
  checkNesting(depth);
  const step = bareStepOf(ast, names, (inner) => stepOf(inner, names, depth + 1));
  return (run, item) => run.charged(step(run, item));
}

function bareStepOf(ast: Ast, names: Set<string>, compile: (inner: Ast) => Step): Step {
  switch (ast.type) {
    case 'Literal':
      return () => ast.value;
    case 'ArrayLiteral': {
      const items = ast.value.map(compile);
      return (run, item) => items.map((one) => one(run, item));
    }
    case 'ObjectLiteral': {
      const entries = Object.entries(ast.value).map(([key, one]) => [key, compile(one)] as const);
      return (run, item) => Object.fromEntries(entries.map(([key, one]) => [key, one(run, item)]));
    }
    case 'Identifier': {
      const { value: name, from, relative } = ast;
      if (from) return memberStep(compile(from), name);
      if (relative) return (_run, item) => ownMember(item, name);
      if (name === 'null') return () => null;
      names.add(name);
      return (run) => run.variables(name);
    }
    case 'UnaryExpression': {
      const right = compile(ast.right);
      return (run, item) => !right(run, item);
    }
    case 'BinaryExpression':
      return binaryStep(ast.operator, compile(ast.left), compile(ast.right));
    case 'ConditionalExpression': {
      const [test, otherwise] = [compile(ast.test), compile(ast.alternate)];
      if (!ast.consequent) return binaryStep('||', test, otherwise);
      const then = compile(ast.consequent);
      return (run, item) => (test(run, item) ? then : otherwise)(run, item);
    }
    case 'FilterExpression':
      return (ast.relative ? filterStep : indexStep)(compile(ast.subject), compile(ast.expr));
    case 'FunctionCall': {
      const transform = ast.pool === 'transforms' && TRANSFORMS.get(ast.name);
      if (!transform) {
        throw new Error(`there is no ${ast.pool.slice(0, -1)} ${ast.name}`);
      }
      const given = ast.args.map(compile);
      return (run, item) => transform(...(given.map((one) => one(run, item)) as never[]));
    }
  }
}

function binaryStep(operator: string, left: Step, right: Step): Step {
  if (operator === '&&') return (run, item) => left(run, item) && right(run, item);
  if (operator === '||') return (run, item) => left(run, item) || right(run, item);
  const apply = OPERATORS.get(operator)!;
  return (run, item) => apply(left(run, item) as number, right(run, item) as number);
}

/** A member of a list is that of its first item. */
function memberStep(from: Step, name: string): Step {
  return (run, item) => {
    const owner = from(run, item);
    return ownMember(Array.isArray(owner) ? owner[0] : owner, name);
  };
}

function filterStep(subject: Step, test: Step): Step {
  return (run, item) => [subject(run, item) ?? []].flat().filter((one) => test(run, one));
}

function indexStep(subject: Step, index: Step): Step {
  return (run, item) => {
    const [owner, key] = [subject(run, item), index(run, item)];
    if (typeof key === 'boolean') return key ? owner : undefined;
    return ownMember(owner, String(key));
  };
}

function ownMember(owner: unknown, key: string): unknown {
  if (owner === undefined || owner === null || !Object.hasOwn(owner, key)) return undefined;
  return (owner as Record<string, unknown>)[key];
}

function isIn(part: unknown, whole: unknown): boolean {
  if (typeof whole === 'string') return whole.includes(sought(part));
  return Array.isArray(whole) && whole.includes(part);
}
