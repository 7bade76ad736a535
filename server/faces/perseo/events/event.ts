import type { AttributeValue, Json } from '../../../../db/context-records.js';
import type { Place } from '../../../context/tenancy.js';
import type { EntityEvent } from '../../../context/transaction.js';

export interface EventEntity {
  readonly id: string;
  readonly type: string;
  readonly attributes: readonly AttributeValue[];
}

/** What enters the engine. It is plain JSON; its time and its cause are those of its `Reaction`. */
export type RuleEvent = Place &
  (
    | {
        readonly kind: 'change';
        readonly entity: EventEntity;
        readonly previous: readonly AttributeValue[];
        /** The names of the attributes that are new, different or gone, in each spelling. */
        readonly changed: readonly string[];
      }
    | { readonly kind: 'notice'; readonly entity: EventEntity }
    | { readonly kind: 'flat'; readonly fields: Readonly<Record<string, Json>> }
  );

/** A dot has its own meaning in EPL, so `a.b` may be written `a__b`, as in Perseo. */
export const withoutDots = (name: string): string => name.replaceAll('.', '__');

/** Absent for a removal, and for a write that changes nothing. */
export function eventOfChange({
  change,
  before,
  after,
  changed,
}: EntityEvent): RuleEvent | undefined {
  if (!after || change.kind !== 'entity-saved') return undefined;
  const names = changed.map(({ name }) => name);
  const previous = before?.attributes ?? [];
  for (const { name } of change.removed ? previous : []) {
    if (change.removed!.includes(name)) names.push(name);
  }
  if (before && names.length === 0) return undefined;
  names.push(...names.filter((name) => name.includes('.')).map(withoutDots));
  const { service, servicePath } = after;
  return { kind: 'change', service, servicePath, entity: after, previous, changed: names };
}
