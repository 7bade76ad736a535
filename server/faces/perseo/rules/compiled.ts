import { createHash } from 'node:crypto';
import type { Actions } from '../actions/index.js';
import { compileQuery, type Query } from '../epl/query.js';
import { attributesNamed } from '../events/fields.js';
import { compileWatch, type Watch } from './no-signal.js';
import type { Rule } from './rule.js';

/** A rule, ready to run. It has a query or a watch; one that never fires has neither. */
export interface Compiled {
  readonly rule: Rule;
  /** Owns its windows and timers, which so last while its text stays the same. */
  readonly runId: string;
  readonly query?: Query;
  readonly watch?: Watch;
  /** Those that its text names. */
  readonly attributes: ReadonlySet<string>;
  /** Those that its actions use. */
  readonly names: readonly string[];
  /** Its query can have a result with no event. */
  readonly isTimed: boolean;
}

/** Throws an `InputError` or a `ContextError`. */
export function compileRule(rule: Rule, actions: Pick<Actions, 'names'>): Compiled {
  const { id, name, text, nosignal, isInactive } = rule;
  const query = text === undefined ? undefined : compileQuery(text, name);
  const watch = nosignal && compileWatch(nosignal);
  const hash = createHash('sha256').update(JSON.stringify([id, text, nosignal, !isInactive]));
  return {
    rule,
    runId: hash.digest('base64url').slice(0, 16),
    ...(!isInactive && { query, watch }),
    attributes: attributesNamed(query?.fields ?? []),
    names: [...new Set(rule.actions.flatMap((action) => actions.names(action)))],
    isTimed: !isInactive && !!((query?.window?.isBatch && query.window.ms) || query?.output?.ms),
  };
}
