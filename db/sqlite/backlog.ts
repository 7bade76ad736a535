import type { DeviceChange } from '../changes.js';
import type { DeviceIds } from './device-ids.js';
import { type PendingChange, type PendingValue, toPending } from './pending-change.js';
import type { RegistrationTables } from './registration-tables.js';
import type { Transactions } from './transactions.js';
import type { ValueTables } from './value-tables.js';

export interface BacklogParts {
  transactions: Transactions;
  ids: DeviceIds;
  values: ValueTables;
  registrations: RegistrationTables;
}

/** A walk over some devices in key order, to fold their changes up to a serial. */
export interface Pass {
  readonly devices: Uint32Array;
  readonly throughSerial: number;
  /** How many of the devices are through. */
  done: number;
}

/** The journal's changes that are not yet in the keyed tables, by device. */
export class Backlog {
  readonly #parts: BacklogParts;
  readonly #changes = new Map<number, PendingChange[]>();
  /** Devices that may have a registration among their changes. */
  readonly #registering = new Set<number>();

  constructor(parts: BacklogParts) {
    this.#parts = parts;
  }

  add(change: DeviceChange, serial: number): void {
    const device = this.#parts.ids.assign(change.endpoint);
    const pending = toPending(change, serial);
    const earlier = this.#changes.get(device);
    if (earlier) earlier.push(pending);
    else this.#changes.set(device, [pending]);
    if (change.kind === 'registered') this.#registering.add(device);
  }

  devices(): Iterable<number> {
    return this.#changes.keys();
  }

  registeringDevices(): Iterable<number> {
    return this.#registering;
  }

  /** Folds the next changes of a pass in one transaction. A failure leaves everything as it was. */
  foldSlice(pass: Pass, maxChanges: number): void {
    const slice: [device: number, changes: PendingChange[]][] = [];
    let { done } = pass;
    for (let room = maxChanges; room > 0 && done < pass.devices.length;) {
      const device = pass.devices[done]!;
      const changes = this.#changes.get(device) ?? [];
      const taken = changes.length > room ? changes.slice(0, room) : changes;
      if (taken.length > 0) slice.push([device, taken]);
      if ((changes[taken.length]?.serial ?? Infinity) > pass.throughSerial) done++;
      room -= taken.length;
    }
    if (slice.length > 0) {
      this.#parts.transactions.repeatable(() => {
        for (const [device, changes] of slice) this.#fold(device, changes);
      });
    }
    for (const [device, changes] of slice) this.#forget(device, changes.length);
    pass.done = done;
  }

  /** Writes all changes but the values, and keeps them pending. The caller undoes the writes. */
  applyRegistrations(): void {
    for (const [device, changes] of this.#changes) {
      this.#fold(
        device,
        changes.filter(({ kind }) => kind !== 'value'),
      );
    }
  }

  #fold(device: number, changes: readonly PendingChange[]): void {
    const { ids, values, registrations } = this.#parts;
    ids.store(device);
    const pendingValues: PendingValue[] = [];
    for (const pending of changes) {
      if (pending.kind === 'value') pendingValues.push(pending);
      else registrations.fold(device, pending.serial, pending.change);
    }
    values.fold(device, pendingValues);
  }

  #forget(device: number, count: number): void {
    this.#parts.ids.markStored(device);
    const changes = this.#changes.get(device)!;
    if (count < changes.length) {
      changes.splice(0, count);
    } else {
      this.#changes.delete(device);
      this.#registering.delete(device);
    }
  }
}
