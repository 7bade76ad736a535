// Rows that both databases give in one shape. A `record` is JSON text.
import type {
  DeliveryRecord,
  DeviceRecord,
  NewDelivery,
  ObservationRecord,
  RegistrationRecord,
} from './records.js';
import type { RegisteredDevice, StoredDelivery } from './store.js';

export type RegistrationRow = [updatedAt: number, RegistrationRecord, ObservationRecord[]];
export type DeviceRow = [endpoint: string, displayName: string | null];
export type DeliveryRow = [
  id: number,
  record: string,
  attempts: number,
  lastError: string | null,
  queuedAt: number,
];
export type StoredDeliveryRow = [...DeliveryRow, dead: number | boolean];

export function toRegistered([
  updatedAt,
  registration,
  observations,
]: RegistrationRow): RegisteredDevice {
  registration.updatedAt = updatedAt;
  return { registration, observations };
}

export function toDevice([endpoint, displayName]: DeviceRow): DeviceRecord {
  return displayName === null ? { endpoint } : { endpoint, displayName };
}

export function toDelivery([
  id,
  record,
  attempts,
  lastError,
  queuedAt,
]: DeliveryRow): DeliveryRecord {
  const delivery = { ...(JSON.parse(record) as NewDelivery), id, attempts, createdAt: queuedAt };
  return lastError === null ? delivery : { ...delivery, lastError };
}

export function toStored(row: StoredDeliveryRow): StoredDelivery {
  const [id, record, attempts, lastError, queuedAt, dead] = row;
  return {
    ...(JSON.parse(record) as NewDelivery),
    id,
    status: dead ? 'dead' : 'waiting',
    queuedAt,
    attempts,
    lastError: lastError ?? undefined,
  };
}
