import type { DeviceChange } from '../changes.js';
import { encodeValue, packPath, type StoredValue, TYPE_CODES } from './encoding.js';

/** A value as its columns. Most pending changes are values, and this shape takes less memory. */
export interface PendingValue {
  kind: 'value';
  serial: number;
  path: number;
  time: number;
  type: number;
  value: StoredValue;
  /** The time that counts in the cache, where it is not `time`. */
  cacheTime: number | undefined;
  partial: boolean;
}

export type LifeChange = Exclude<DeviceChange, { kind: 'value' }>;

/** A change that is in the journal and not yet in the keyed tables. */
export type PendingChange = PendingValue | { kind: 'life'; serial: number; change: LifeChange };

export function toPending(change: DeviceChange, serial: number): PendingChange {
  if (change.kind !== 'value') return { kind: 'life', serial, change };
  const { time, arrivedAt = time } = change;
  return {
    kind: 'value',
    serial,
    path: packPath(change.path),
    time,
    type: TYPE_CODES[change.type],
    value: encodeValue(change.value),
    cacheTime: arrivedAt < time ? arrivedAt : undefined,
    partial: change.partial === true,
  };
}
