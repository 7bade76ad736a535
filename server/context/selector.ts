import type { EntityKey } from '../../db/context-records.js';
import { compilePattern } from './pattern.js';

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
  const matchers = selectors.map(compileSelector);
  return (entity) => matchers.length === 0 || matchers.some((matches) => matches(entity));
}

function compileSelector({ id, idPattern, type, typePattern }: Selector): EntityMatcher {
  const fitsId = textMatcher(id, idPattern, 'entity id pattern');
  const fitsType = textMatcher(type, typePattern, 'entity type pattern');
  return (entity) => fitsType(entity.type) && fitsId(entity.id);
}

function textMatcher(
  exact: string | undefined,
  pattern: string | undefined,
  what: string,
): (text: string) => boolean {
  return exact === undefined ? compilePattern(pattern ?? '.*', what) : (text) => text === exact;
}
