import { ChangeChains } from './change-chains.js';
import type { DeviceIds } from './device-ids.js';
import { forEachEntry, isRegistration } from './journal-entry.js';
import type { LifeChange, PendingChange } from './pending-change.js';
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
  /** Where the backlog ended at that serial. */
  readonly position: number;
  /** How many of the devices are through. */
  done: number;
}

const isOfLife = (change: PendingChange): change is LifeChange => change.kind !== 'value';

/** The journal's changes that are not yet in the keyed tables, by device. */
export class Backlog {
  readonly #parts: BacklogParts;
  readonly #chains = new ChangeChains();
  /** Devices that may have a registration among their changes. */
  readonly #registering = new Set<number>();
  #lastSerial: number;

  constructor(parts: BacklogParts, foldedSerial: number) {
    this.#parts = parts;
    this.#lastSerial = foldedSerial;
  }

  /** Of every device that has ever had a change. */
  get deviceCount(): number {
    return this.#parts.ids.count;
  }

  /** Takes the entries of the journal's next row. Gives their count. */
  add(entries: Buffer): number {
    const before = this.#lastSerial;
    forEachEntry(entries, (nameAt, bodyAt, end) => {
      const device = this.#parts.ids.assign(entries, nameAt, bodyAt);
      this.#chains.add(device, ++this.#lastSerial, entries, bodyAt, end);
      if (isRegistration(entries, bodyAt)) this.#registering.add(device);
    });
    return this.#lastSerial - before;
  }

  registeringDevices(): Iterable<number> {
    return this.#registering;
  }

  lifeChangesOf(device: number): LifeChange[] {
    return this.#chains.peek(device).filter(isOfLife);
  }

  /** Over all devices, unless some are named. */
  beginPass(named?: Iterable<number>): Pass {
    const devices = named ? Uint32Array.from(named).sort() : this.#chains.devices();
    return { devices, throughSerial: this.#lastSerial, position: this.#chains.position, done: 0 };
  }

  /** Frees what a finished pass over all devices has folded. */
  release({ position }: Pass): void {
    this.#chains.release(position);
  }

  /** Folds the next changes of a pass in one transaction. A failure leaves everything as it was. */
  foldSlice(pass: Pass, maxChanges: number): void {
    const slice: { device: number; changes: PendingChange[] }[] = [];
    let { done } = pass;
    for (let room = maxChanges; room > 0 && done < pass.devices.length;) {
      const device = pass.devices[done]!;
      const changes = this.#chains.peek(device, room + 1);
      const firstLeft = changes.length > room ? changes.pop() : undefined;
      if (changes.length > 0) slice.push({ device, changes });
      if ((firstLeft?.serial ?? Infinity) > pass.throughSerial) done++;
      room -= changes.length;
    }
    if (slice.length > 0) {
      this.#parts.transactions.repeatable(() => {
        for (const { device, changes } of slice) this.#fold(device, changes);
      });
    }
    for (const { device, changes } of slice) {
      this.#parts.ids.markStored(device);
      if (this.#chains.drop(device, changes.length)) this.#registering.delete(device);
    }
    pass.done = done;
  }

  #fold(device: number, changes: readonly PendingChange[]): void {
    const { ids, values, registrations } = this.#parts;
    ids.store(device);
    registrations.fold(device, changes.filter(isOfLife));
    values.fold(
      device,
      changes.filter((change) => change.kind === 'value'),
    );
  }
}
