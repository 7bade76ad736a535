// A change that is in the journal and not yet in the keyed tables, as the columns that it fills.
import type { DeviceChange } from '../changes.js';
import { encodeValue, packPath, type StoredValue, TYPE_CODES } from '../encoding.js';

export interface PendingValue {
  kind: 'value';
  serial: number;
  path: number;
  time: number;
  type: number;
  value: StoredValue;
  /** The time that counts in the cache. */
  cacheTime: number;
  partial: boolean;
}

/** A `record` is JSON text. */
export type LifeChange = { serial: number } & (
  | { kind: 'registered'; time: number; updatedAt: number; record: string }
  | { kind: 'updated'; time: number; record: string | undefined }
  | Exclude<DeviceChange, { kind: 'value' | 'registered' | 'updated' }>
);

export type PendingChange = PendingValue | LifeChange;

export function pendingValue(
  serial: number,
  path: number,
  time: number,
  type: number,
  value: StoredValue,
): PendingValue {
  return { kind: 'value', serial, path, time, type, value, cacheTime: time, partial: false };
}

export function toPending(
  change: Exclude<DeviceChange, { kind: 'registered' }>,
  serial: number,
): PendingChange {
  if (change.kind === 'updated') {
    const record = change.registration && JSON.stringify(change.registration);
    return { kind: 'updated', serial, time: change.time, record };
  }
  if (change.kind !== 'value') return Object.assign(change, { serial });
  const { path, time, type, value, arrivedAt = time, partial = false } = change;
  const pending = pendingValue(serial, packPath(path), time, TYPE_CODES[type], encodeValue(value));
  pending.cacheTime = Math.min(time, arrivedAt);
  pending.partial = partial;
  return pending;
}
