import type { Database } from 'better-sqlite3';
import type { EventRecord, ObservationRecord } from '../records.js';
import { type Chunk, takeChunk } from './chunks.js';
import type { LifeChange } from './pending-change.js';

export type RegistrationRow = [
  device: number,
  updatedAt: number,
  record: string,
  observations: string,
];

export interface RegistrationTables {
  /** Doing a run of changes again, from any of them on, ends in the same rows. */
  fold: (device: number, serial: number, change: LifeChange) => void;
  registeredAfter: (device: number) => Chunk<RegistrationRow>;
  /** `undefined` for a device that never registered. */
  displayName: (device: number) => string | null | undefined;
  lastAddress: (device: number) => string | null | undefined;
  setDisplayName: (device: number, displayName: string) => boolean;
}

/** Registrations with their observations, and the events of a device's life. */
export function registrationTables(db: Database): RegistrationTables {
  const addEvent = db.prepare('INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?)');
  const register = db.prepare(`INSERT OR REPLACE INTO registrations VALUES (?, ?, ?, '[]', NULL)`);
  const renew = db.prepare(`
    UPDATE registrations SET updated_at = ?, record = coalesce(?, record)
    WHERE device = ? AND record IS NOT NULL`);
  const deregister = db.prepare(`
    UPDATE registrations SET updated_at = NULL, record = NULL, observations = NULL,
      last_address = json_array(record ->> 'address', record ->> 'port', updated_at)
    WHERE device = ? AND record IS NOT NULL`);
  const selectLastAddress = db
    .prepare<[number], string | null>('SELECT last_address FROM registrations WHERE device = ?')
    .pluck();
  const selectObservations = db
    .prepare<[number], string | null>('SELECT observations FROM registrations WHERE device = ?')
    .pluck();
  const saveObservations = db.prepare('UPDATE registrations SET observations = ? WHERE device = ?');
  const selectRegistered = db
    .prepare<[number], RegistrationRow>(
      `SELECT device, updated_at, record, observations FROM registrations
       WHERE device > ? AND record IS NOT NULL ORDER BY device`,
    )
    .raw();
  const selectDisplayName = db
    .prepare<[number], string | null>(
      'SELECT display_name FROM devices JOIN registrations ON device = id WHERE id = ?',
    )
    .pluck();
  const saveDisplayName = db.prepare(`
    UPDATE devices SET display_name = ?
    WHERE id = ? AND EXISTS (SELECT 1 FROM registrations WHERE device = id)`);

  function replaceObservation(device: number, target: string, next?: ObservationRecord): void {
    const stored = selectObservations.get(device);
    if (!stored) return;
    const kept = (JSON.parse(stored) as ObservationRecord[]).filter((one) => one.target !== target);
    saveObservations.run(JSON.stringify(next ? [...kept, next] : kept), device);
  }

  /** Gives the event that the change stands for. */
  function apply(device: number, change: LifeChange): EventRecord | undefined {
    switch (change.kind) {
      case 'registered':
        register.run(device, change.registration.updatedAt, JSON.stringify(change.registration));
        return { event: 'REGISTRATION', time: change.registration.registeredAt };
      case 'updated':
        renew.run(
          change.time,
          change.registration ? JSON.stringify(change.registration) : null,
          device,
        );
        return { event: 'UPDATED', time: change.time };
      case 'deregistered':
        deregister.run(device);
        return { event: 'DEREGISTRATION', time: change.time, reason: change.reason };
      case 'event':
        return change;
      case 'observation-saved':
        replaceObservation(device, change.observation.target, change.observation);
        return undefined;
      case 'observation-removed':
        replaceObservation(device, change.target);
        return undefined;
    }
  }

  return {
    fold(device, serial, change) {
      const record = apply(device, change);
      if (record) addEvent.run(device, record.time, serial, record.event, record.reason ?? null);
    },
    registeredAfter: (device) => takeChunk(selectRegistered.iterate(device)),
    displayName: (device) => selectDisplayName.get(device),
    lastAddress: (device) => selectLastAddress.get(device),
    setDisplayName: (device, displayName) => saveDisplayName.run(displayName, device).changes > 0,
  };
}
