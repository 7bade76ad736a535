// Tests entities against `q` and `mq`.
import type { Entity, Json, Metadatum } from '../../../db/context-records.js';
import { named } from '../attributes.js';
import { badRequest } from '../errors.js';
import { compilePattern, type PatternBudget } from '../pattern.js';
import { builtInDate, type Comparable, comparableOf } from './comparable.js';
import { type Comparison, type Operand, parseStatements, type Test } from './statements.js';

export type EntityFilter = (entity: Entity) => boolean;

/** What a path leads to. */
interface Target {
  value: Comparable;
  /** As it is stored, where that is a string. */
  text?: string;
}

const HOLDS: Record<Comparison, (order: number) => boolean> = {
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

/** One filter for each statement. Throws a `ContextError`. */
export function compileSimpleQuery(
  text: string,
  language: 'q' | 'mq',
  budget: PatternBudget,
): EntityFilter[] {
  return parseStatements(text).map(({ path, test, isNegated }) => {
    const find = language === 'q' ? attributeFinder(path) : metadataFinder(path);
    const passes = compileTest(test, language, budget);
    return (entity) => {
      const target = find(entity);
      return target ? passes(target) !== isNegated : isNegated && test.kind === 'exists';
    };
  });
}

type Finder = (entity: Entity) => Target | undefined;

function attributeFinder([name, ...keys]: string[]): Finder {
  if (name === 'servicePath') {
    return ({ servicePath: value }) => targetOf({ name, type: 'Text', value }, keys);
  }
  return (entity) => targetOf(builtInDate(name!, entity) ?? named(entity.attributes, name!), keys);
}

function metadataFinder([attributeName, name, ...keys]: string[]): Finder {
  if (name === undefined) throw badRequest('no metadata in right-hand-side of q-item');
  return ({ attributes }) => {
    const owner = named(attributes, attributeName!);
    return owner && targetOf(builtInDate(name, owner) ?? named(owner.metadata, name), keys);
  };
}

function targetOf(item: Metadatum | Date | undefined, keys: string[]): Target | undefined {
  if (!item) return undefined;
  if (item instanceof Date) return keys.length === 0 ? { value: item } : undefined;
  let value = item.value;
  for (const key of keys) {
    if (typeof value !== 'object' || value === null) return undefined;
    if (!Object.prototype.propertyIsEnumerable.call(value, key)) return undefined;
    value = (value as Record<string, Json>)[key]!;
  }
  const text = typeof value === 'string' ? value : undefined;
  return { value: keys.length === 0 ? comparableOf(item) : value, text };
}

function compileTest(
  test: Test,
  language: string,
  budget: PatternBudget,
): (target: Target) => boolean {
  switch (test.kind) {
    case 'exists':
      return () => true;
    case 'oneOf': {
      const plain = new Set<unknown>(test.operands);
      const times = new Set(test.operands.filter((one) => one instanceof Date).map(Number));
      const isListed = (one: Comparable) =>
        one instanceof Date ? times.has(+one) : plain.has(one);
      return ({ value, text }) => plain.has(text) || itselfOrAnItem(value, isListed);
    }
    case 'range': {
      const isWithin = (one: Comparable) => order(one, test.from) >= 0 && order(one, test.to) <= 0;
      return ({ value }) => itselfOrAnItem(value, isWithin);
    }
    case 'comparison':
      return ({ value }) => HOLDS[test.operator](order(value, test.operand));
    case 'pattern': {
      const matches = compilePattern(test.pattern, `the pattern in ${language}`, { budget });
      return ({ text }) => text !== undefined && matches(text);
    }
  }
}

const itselfOrAnItem = (value: Comparable, passes: (one: Comparable) => boolean): boolean =>
  Array.isArray(value) ? value.some(passes) : passes(value);

/** `NaN`, which fails every comparison, for unlike kinds. */
function order(value: Comparable, operand: Operand): number {
  if (operand instanceof Date) return value instanceof Date ? +value - +operand : NaN;
  if (typeof value !== typeof operand) return NaN;
  return value === operand ? 0 : value! < operand! ? -1 : 1;
}
