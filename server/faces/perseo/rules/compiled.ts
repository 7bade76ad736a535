import { createHash } from 'node:crypto';
import { messageOf } from '../../../support/errors.js';
import type { Actions } from '../actions/index.js';
import { compileQuery, type Query } from '../epl/query.js';
import { attributesNamed } from '../events/fields.js';
import { compileWatch, type Watch } from './no-signal.js';
import { isOutsider, type Rule } from './rule.js';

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
  /** What keeps it from working as it may be meant. */
  readonly warnings: readonly string[];
}

const OUTSIDER_WARNING = 'An update needs the rights of an account, and the rule was saved by none';

/** Throws an `InputError` or a `ContextError`. */
export function compileRule(rule: Rule, actions: Pick<Actions, 'names'>): Compiled {
  const { id, name, text, nosignal, isInactive } = rule;
  const query = text === undefined ? undefined : compileQuery(text, name);
  const watch = nosignal && compileWatch(nosignal);
  const isPowerless =
    isOutsider(rule.account) && rule.actions.some(({ type }) => type === 'update');
  const hash = createHash('sha256').update(JSON.stringify([id, text, nosignal, !isInactive]));
  return {
    rule,
    runId: hash.digest('base64url').slice(0, 16),
    ...(!isInactive && { query, watch }),
    attributes: attributesNamed(query?.fields ?? []),
    names: [...new Set(rule.actions.flatMap((action) => actions.names(action)))],
    isTimed: !isInactive && !!((query?.window?.isBatch && query.window.ms) || query?.output?.ms),
    warnings: [
      rule.warning ?? [],
      watch?.warning ?? [],
      isPowerless ? OUTSIDER_WARNING : [],
    ].flat(),
  };
}

/** A stored rule that this version refuses must not keep the server from starting. */
export function compileStoredRule(rule: Rule, actions: Pick<Actions, 'names'>): Compiled {
  try {
    return compileRule(rule, actions);
  } catch (error) {
    const warning = `The rule never fires: ${messageOf(error)}`;
    return {
      ...compileRule({ ...rule, text: undefined, nosignal: undefined, warning }, actions),
      rule,
    };
  }
}
