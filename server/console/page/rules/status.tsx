import type { VNode } from 'preact';
import { Action } from '../ui/action.js';
import { Ago, Badge, None } from '../ui/text.js';
import { deleteRule, kindOf, KINDS, type Rule, type RulePlace } from './rule.js';

export function KindBadges({ of: rule }: { of: Rule }): VNode {
  const isInactive = [0, '0', false].includes(rule.VR?.active as number);
  return (
    <>
      <Badge>{KINDS[kindOf(rule)]}</Badge> {isInactive && <Badge tone="warn">Inactive</Badge>}
    </>
  );
}

export const LastFiring = ({ of: { lastFired } }: { of: Rule }): VNode =>
  lastFired ? <Ago date={lastFired} /> : <span class="muted whole">Never</span>;

export function LastError({ of: { lastError, lastErrorTime } }: { of: Rule }): VNode {
  if (!lastError) return <None />;
  return (
    <>
      <Ago date={lastErrorTime} /> <small class="bad">{lastError}</small>
    </>
  );
}

interface RemovalProps {
  place: RulePlace;
  name: string;
  after: () => void;
}

export const Removal = ({ place, name, after }: RemovalProps): VNode => (
  <Action
    about={name}
    confirm={{
      title: `Delete the rule ${name}?`,
      text: 'It fires no more. Its actions that wait are still sent.',
    }}
    run={() => deleteRule(place, name)}
    after={after}
  >
    Delete
  </Action>
);
