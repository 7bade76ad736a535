import { isoMilliseconds } from '../../../support/dates.js';
import type { Compiled } from '../rules/compiled.js';
import type { Rule } from '../rules/rule.js';
import type { RouteParts } from './route.js';

const dateOf = (time: number | undefined): string | null =>
  time === undefined ? null : isoMilliseconds(time);

export function warningOf(
  { rule, warnings }: Compiled,
  { actions }: RouteParts,
): string | undefined {
  return [...warnings, actions.warning(rule.actions)].filter(Boolean).join('. ') || undefined;
}

export function statusOf(rule: Rule, parts: RouteParts): object {
  const { timesFired, lastFired, lastError = null, lastErrorTime } = parts.engine.tallyOf(rule.id);
  return {
    warning: warningOf(parts.book.compiled(rule), parts),
    timesFired,
    lastFired: dateOf(lastFired),
    lastError,
    lastErrorTime: dateOf(lastErrorTime),
  };
}

export function shownPlain(rule: Rule, { actions }: RouteParts): object {
  const { name, description, misc, text, nosignal, service, servicePath, visual } = rule;
  const shown = rule.actions.map((action) => actions.show(action));
  const action = rule.hasActionList ? shown : shown[0];
  return {
    name,
    description,
    misc,
    text,
    nosignal,
    action,
    service,
    subservice: servicePath,
    VR: visual,
  };
}

export const shownVisual = ({ visual, name }: Rule): object => ({ ...visual, name });
