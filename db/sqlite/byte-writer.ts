const FIRST_BYTES = 16 * 1024;
/** Up to this length, a loop is quicker than a call into the runtime. */
const SHORT = 48;

/** Bytes that grow at their end. `bytes` and `view` are replaced when they do. */
export class ByteWriter {
  bytes = Buffer.allocUnsafeSlow(FIRST_BYTES);
  view = new DataView(this.bytes.buffer);
  length = 0;

  /** Adds bytes that are written later. Gives where they start. */
  skip(count: number): number {
    const at = this.length;
    if (at + count > this.bytes.length) this.#resize(2 * (at + count));
    this.length += count;
    return at;
  }

  byte(value: number): this {
    const at = this.skip(1);
    this.bytes[at] = value;
    return this;
  }

  double(value: number): this {
    const at = this.skip(8);
    this.view.setFloat64(at, value, true);
    return this;
  }

  /** In UTF-8. Gives the count of bytes. */
  text(text: string): number {
    const at = this.skip(3 * text.length);
    const count = this.bytes.write(text, at);
    this.length = at + count;
    return count;
  }

  copy(source: Uint8Array, start: number, end: number): void {
    let at = this.skip(end - start);
    const { bytes } = this;
    if (end - start > SHORT) bytes.set(source.subarray(start, end), at);
    else for (let from = start; from < end;) bytes[at++] = source[from++]!;
  }

  /** Gives a copy of all that was written, and starts afresh. */
  take(): Uint8Array {
    const taken = new Uint8Array(this.bytes.subarray(0, this.length));
    this.dropFirst(this.length);
    return taken;
  }

  /** Also gives back the room that a burst has taken. */
  dropFirst(count: number): void {
    const needed = Math.max(this.length, 16 * FIRST_BYTES);
    this.bytes.copyWithin(0, count, this.length);
    this.length -= count;
    if (this.bytes.length > 4 * needed) this.#resize(needed);
  }

  #resize(size: number): void {
    const old = this.bytes;
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.view = new DataView(this.bytes.buffer);
    old.copy(this.bytes, 0, 0, this.length);
  }
}
