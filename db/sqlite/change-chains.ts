import { ByteWriter } from './byte-writer.js';
import { readBody } from './journal-entry.js';
import type { PendingChange } from './pending-change.js';

// A link is the distance to the device's next link (u32), the body's length (u32), the serial (f64),
// and the body of a journal entry.
const [LENGTH_AT, SERIAL_AT, BODY_AT] = [4, 8, 16];
const NONE = 0;

/**
 * The unfolded changes of each device, in their order. They lie in one buffer: as objects, hundreds of
 * thousands would cost the garbage collector more than their fold costs SQLite.
 */
export class ChangeChains {
  readonly #links = new ByteWriter();
  /** The position of the buffer's first byte. Positions only rise. */
  #base = 1;
  /** For each device, the positions of its first and its last link. */
  #ends = new Float64Array(0);

  /** Where the next link will lie. */
  get position(): number {
    return this.#base + this.#links.length;
  }

  add(device: number, serial: number, entries: Uint8Array, bodyAt: number, end: number): void {
    if (2 * device >= this.#ends.length) this.#grow(device);
    const { position } = this;
    const at = this.#links.skip(BODY_AT);
    this.#links.copy(entries, bodyAt, end);
    const { view } = this.#links;
    view.setUint32(at, NONE);
    view.setUint32(at + LENGTH_AT, end - bodyAt);
    view.setFloat64(at + SERIAL_AT, serial);
    const last = this.#ends[2 * device + 1]!;
    if (this.#first(device) === NONE) this.#ends[2 * device] = position;
    else view.setUint32(last - this.#base, position - last);
    this.#ends[2 * device + 1] = position;
  }

  /** The devices that have changes, rising. */
  devices(): Uint32Array {
    const devices = new Uint32Array(this.#ends.length / 2);
    let count = 0;
    for (let device = 0; device < devices.length; device++) {
      if (this.#first(device) !== NONE) devices[count++] = device;
    }
    return devices.subarray(0, count);
  }

  /** A device's oldest changes. */
  peek(device: number, limit = Infinity): PendingChange[] {
    const changes: PendingChange[] = [];
    const { view } = this.#links;
    for (
      let link = this.#first(device);
      link !== NONE && changes.length < limit;
      link = this.#next(link)
    ) {
      const at = link - this.#base;
      const end = at + BODY_AT + view.getUint32(at + LENGTH_AT);
      changes.push(readBody(this.#links, at + BODY_AT, end, view.getFloat64(at + SERIAL_AT)));
    }
    return changes;
  }

  /** Forgets a device's oldest changes. Says whether that leaves it none. */
  drop(device: number, count: number): boolean {
    let link = this.#first(device);
    for (let left = count; left > 0; left--) link = this.#next(link);
    this.#ends[2 * device] = link;
    return link === NONE;
  }

  /** Frees the links before a position, which must all have been dropped. */
  release(position: number): void {
    this.#links.dropFirst(position - this.#base);
    this.#base = position;
  }

  #first(device: number): number {
    return this.#ends[2 * device] ?? NONE;
  }

  #next(link: number): number {
    const distance = this.#links.view.getUint32(link - this.#base);
    return distance === NONE ? NONE : link + distance;
  }

  #grow(device: number): void {
    const old = this.#ends;
    this.#ends = new Float64Array(4 * (device + 1));
    this.#ends.set(old);
  }
}
