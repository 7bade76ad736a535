// Records as the columns of their tables.
import { type Attribute, type EntityKey, numberOf, type Sample } from '../context-records.js';
import { checkedTime } from '../encoding.js';
import type { NewDelivery, ObservationRecord } from '../records.js';
import { storedKey, storedKeys, storedName, storedOrNull, storedText } from './text.js';

function checkedValue<Value>(value: Value): Value {
  if (value === undefined) throw new TypeError('A value is missing');
  return value;
}

/** As an item of a jsonb array. */
export const storedObservation = (observation: ObservationRecord): ObservationRecord => ({
  ...observation,
  target: storedText(observation.target),
});

/** With an attribute, the key of a series. */
export const keyColumns = (key: EntityKey, ...attribute: string[]): string[] =>
  storedKeys([key.service, key.type, key.id, key.servicePath, ...attribute]);

export function sampleColumns(key: EntityKey, sample: Sample): unknown[] {
  const { name, type, value, time } = sample;
  const text = JSON.stringify(checkedValue(value));
  return [...keyColumns(key, name), checkedTime(time), storedText(type), numberOf(sample), text];
}

/** Of a name that is given twice, the last counts, in the place of the first. */
export function attributePairs(attributes: readonly Attribute[]): [string, string][] {
  const pairs = new Map<string, string>();
  for (const attribute of attributes) {
    checkedTime(attribute.createdAt);
    checkedTime(attribute.modifiedAt);
    checkedValue(attribute.value);
    pairs.set(storedName(attribute.name), JSON.stringify(attribute));
  }
  return [...pairs];
}

export function deliveryColumns({ body, ...rest }: NewDelivery): unknown[] {
  return [
    checkedTime(rest.createdAt),
    storedKey(rest.destination.key),
    storedKey(rest.endpoint),
    storedOrNull(rest.service),
    storedOrNull(rest.call?.tag),
    JSON.stringify(rest),
    JSON.stringify(body),
  ];
}
