import type { Ledger } from './backlog.js';
import type { DeviceIds } from './device-ids.js';
import { isRegistration, readBody } from './journal-entry.js';
import type { LifeChange, PendingChange } from './pending-change.js';
import type { RegistrationTables } from './registration-tables.js';
import type { ValueTables } from './value-tables.js';

export const isOfLife = (change: PendingChange): change is LifeChange => change.kind !== 'value';

/** Where the changes of devices are folded to. */
export class DeviceLedger implements Ledger<PendingChange> {
  readonly read = readBody;
  /** Devices that may have a registration among their unfolded changes. */
  readonly registering = new Set<number>();
  readonly #values: ValueTables;
  readonly #registrations: RegistrationTables;

  constructor(
    readonly ids: DeviceIds,
    values: ValueTables,
    registrations: RegistrationTables,
  ) {
    this.#values = values;
    this.#registrations = registrations;
  }

  subjectOf(entries: Buffer, nameAt: number, bodyAt: number): number {
    const device = this.ids.assign(entries, nameAt, bodyAt);
    if (isRegistration(entries, bodyAt)) this.registering.add(device);
    return device;
  }

  fold(device: number, changes: readonly PendingChange[]): void {
    this.ids.store(device);
    this.#registrations.fold(device, changes.filter(isOfLife));
    this.#values.fold(
      device,
      changes.filter((change) => change.kind === 'value'),
    );
  }

  folded(device: number, hasNoneLeft: boolean): void {
    this.ids.markStored(device);
    if (hasNoneLeft) this.registering.delete(device);
  }
}
