import type { EntityKey } from '../../db/context-records.js';
import { compilePattern, type Matcher, PatternBudget } from './pattern.js';

/** Picks entities. It has an id or a pattern for one, and may have a type or a pattern for one. */
export interface Selector {
  readonly id?: string;
  readonly idPattern?: string;
  readonly type?: string;
  readonly typePattern?: string;
}

export type EntityMatcher = (entity: Pick<EntityKey, 'id' | 'type'>) => boolean;

/** Matches what any of them does; with none, every entity. Throws a `ContextError`. */
export function compileSelectors(selectors: readonly Selector[]): EntityMatcher {
  if (selectors.length === 0) return () => true;
  const budget = new PatternBudget();
  const patterns = new Map<string, Matcher>();
  function matcherOf(exact: string | undefined, pattern = '.*', what: string): Matcher {
    if (exact !== undefined) return (text) => text === exact;
    if (!patterns.has(pattern)) patterns.set(pattern, compilePattern(pattern, what, { budget }));
    return patterns.get(pattern)!;
  }

  // So that a long list of ids costs an entity one lookup, and a pattern is run once.
  const typesById = new Map<string, Matcher[]>();
  const typesByPattern = new Map<Matcher, Set<Matcher>>();
  for (const { id, idPattern, type, typePattern } of selectors) {
    const fitsType = matcherOf(type, typePattern, 'entity typePattern');
    if (id === undefined) {
      const fitsId = matcherOf(id, idPattern, 'entity idPattern');
      typesByPattern.set(fitsId, (typesByPattern.get(fitsId) ?? new Set<Matcher>()).add(fitsType));
    } else if (typesById.has(id)) typesById.get(id)!.push(fitsType);
    else typesById.set(id, [fitsType]);
  }
  const byPattern = [...typesByPattern].map(([fitsId, types]) => ({ fitsId, types: [...types] }));
  return ({ id, type }) =>
    !!typesById.get(id)?.some((fits) => fits(type)) ||
    byPattern.some(({ fitsId, types }) => types.some((fits) => fits(type)) && fitsId(id));
}
