import type { Json } from '../../../../db/context-records.js';
import { Cause } from '../../../context/cause.js';
import type { Fields } from '../epl/compiler.js';
import type { StoredMap } from './stored-map.js';

/** Of the JSON that a batch, or an `output last`, holds for later. */
const MAX_HELD_LENGTH = 4_000_000;

/** What a rule has found. */
export interface Result {
  /** The selected values, and the fields of the event. */
  readonly fields: Fields;
  /** Tells its group from the others. */
  readonly group: string;
  readonly cause: Cause;
}

/** So much of a result as is needed later. */
export interface Held {
  readonly fields: [name: string, value: Json][];
  readonly correlator: string;
}

export function hold({ fields, cause }: Result, names: Iterable<string>): Held {
  const kept = [...names].flatMap((name): Held['fields'] => {
    const value = fields.get(name);
    return value === undefined ? [] : [[name, value]];
  });
  return { fields: kept, correlator: cause.correlator };
}

export const release = (group: string, held: Held | undefined): Result => ({
  fields: new Map(held?.fields),
  group,
  cause: new Cause(held?.correlator),
});

export function checkRoom<Value>(map: StoredMap<Value>, key: string, value: Value): void {
  if (map.weight - map.weightOf(key) + JSON.stringify(value).length <= MAX_HELD_LENGTH) return;
  throw new Error(
    `An event was left out: the rule may hold ${MAX_HELD_LENGTH} characters of values`,
  );
}
