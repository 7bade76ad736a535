import type { Database } from 'better-sqlite3';
import { EVENT_OF_KIND } from '../changes.js';
import type { LifeChange } from './pending-change.js';
import { type LifeRow, rowAfter } from './registration-row.js';

export interface RegistrationTables {
  fold: (device: number, changes: readonly LifeChange[]) => void;
  /**
   * The registered devices of a range of ids, as they will be after their unfolded changes.
   * Gives a JSON array of `[updatedAt, record, observations]`: one text crosses threads quickest.
   */
  registered: (first: number, last: number, unfolded: (device: number) => LifeChange[]) => string;
  /** `undefined` for a device that never registered. */
  displayName: (device: number) => string | null | undefined;
  lastAddress: (device: number) => string | null | undefined;
  setDisplayName: (device: number, displayName: string) => boolean;
}

const COLUMNS = 'updated_at, record, observations, last_address';

/** Registrations with their observations, and the events of a device's life. */
export function registrationTables(db: Database): RegistrationTables {
  const addEvent = db.prepare('INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?)');
  const select = db
    .prepare<[number], LifeRow>(`SELECT ${COLUMNS} FROM registrations WHERE device = ?`)
    .raw();
  // One text for a range is quicker than a row for each device.
  const selectRange = db
    .prepare<[number, number], string | null>(
      `SELECT group_concat(concat('[', updated_at, ',', record, ',', observations, ']'))
       FROM registrations WHERE device BETWEEN ? AND ? AND record IS NOT NULL`,
    )
    .pluck();
  const save = db.prepare('INSERT OR REPLACE INTO registrations VALUES (?, ?, ?, ?, ?)');
  const renew = db.prepare(
    'UPDATE registrations SET updated_at = ? WHERE device = ? AND record IS NOT NULL',
  );
  const selectDisplayName = db
    .prepare<[number], string | null>(
      'SELECT display_name FROM devices JOIN registrations ON device = id WHERE id = ?',
    )
    .pluck();
  const saveDisplayName = db.prepare(`
    UPDATE devices SET display_name = ?
    WHERE id = ? AND EXISTS (SELECT 1 FROM registrations WHERE device = id)`);

  function rowWith(device: number, changes: readonly LifeChange[]): LifeRow | undefined {
    const startsAfresh = changes.some(({ kind }) => kind === 'registered');
    return rowAfter(startsAfresh ? undefined : select.get(device), changes);
  }

  function saveRow(device: number, changes: readonly LifeChange[]): void {
    const last = changes.at(-1)!;
    if (last.kind === 'updated' && changes.every((one) => one.kind === 'updated' && !one.record)) {
      return void renew.run(last.time, device);
    }
    const row = rowWith(device, changes);
    if (row) save.run(device, ...row);
  }

  return {
    fold(device, changes) {
      if (changes.length > 0) saveRow(device, changes);
      for (const change of changes) {
        if (!('time' in change)) continue;
        const event = change.kind === 'event' ? change.event : EVENT_OF_KIND[change.kind];
        const reason = ('reason' in change ? change.reason : undefined) ?? null;
        addEvent.run(device, change.time, change.serial, event, reason);
      }
    },
    registered(first, last, unfolded) {
      const texts: (string | null | undefined)[] = [];
      let unread = first;
      for (let device = first; device <= last; device++) {
        const changes = unfolded(device);
        if (changes.length === 0) continue;
        if (unread < device) texts.push(selectRange.get(unread, device - 1));
        unread = device + 1;
        const row = rowWith(device, changes);
        if (row?.[1]) texts.push(`[${row[0]},${row[1]},${row[2]}]`);
      }
      texts.push(selectRange.get(unread, last));
      return `[${texts.filter(Boolean).join()}]`;
    },
    displayName: (device) => selectDisplayName.get(device),
    lastAddress: (device) => select.get(device)?.[3],
    setDisplayName: (device, displayName) => saveDisplayName.run(displayName, device).changes > 0,
  };
}
