// What the changes of a device's life do to its row of `registrations`.
import type { ObservationRecord, RegistrationRecord } from '../records.js';
import type { LifeChange } from './pending-change.js';

/** The first three are `null` while the device is not registered. Texts are JSON. */
export type LifeRow = [
  updatedAt: number | null,
  record: string | null,
  observations: string | null,
  lastAddress: string | null,
];

/** Doing a run of changes again, from any of them on, ends in the same row. */
export function rowAfter(
  before: LifeRow | undefined,
  changes: readonly LifeChange[],
): LifeRow | undefined {
  return changes.reduce(applied, before);
}

function applied(row: LifeRow | undefined, change: LifeChange): LifeRow | undefined {
  if (change.kind === 'registered') return [change.updatedAt, change.record, '[]', null];
  if (!row?.[1]) return row;
  const [updatedAt, record, observations] = row;
  switch (change.kind) {
    case 'updated':
      return [change.time, change.record ?? record, observations, null];
    case 'deregistered': {
      const { address, port } = JSON.parse(record) as RegistrationRecord;
      return [null, null, null, JSON.stringify([address, port, updatedAt])];
    }
    case 'observation-saved':
      return [
        updatedAt,
        record,
        replaced(observations!, change.observation.target, change.observation),
        null,
      ];
    case 'observation-removed':
      return [updatedAt, record, replaced(observations!, change.target), null];
    case 'event':
      return row;
  }
}

function replaced(observations: string, target: string, next?: ObservationRecord): string {
  const kept = (JSON.parse(observations) as ObservationRecord[]).filter(
    (one) => one.target !== target,
  );
  return JSON.stringify(next ? [...kept, next] : kept);
}
