import { ByteWriter } from './byte-writer.js';

// A link is the distance to the subject's next link (u32), the body's length (u32), the serial (f64),
// and the body of a journal entry.
const [LENGTH_AT, SERIAL_AT, BODY_AT] = [4, 8, 16];
const NONE = 0;

export type BodyReader<Change> = (
  links: ByteWriter,
  at: number,
  end: number,
  serial: number,
) => Change;

/**
 * The unfolded changes of each subject, in their order. They lie in one buffer: as objects, hundreds of
 * thousands would cost the garbage collector more than their fold costs SQLite.
 */
export class ChangeChains<Change> {
  readonly #readBody: BodyReader<Change>;
  readonly #links = new ByteWriter();
  /** The position of the buffer's first byte. Positions only rise. */
  #base = 1;
  /** For each subject, the positions of its first and its last link. */
  #ends = new Float64Array(0);

  constructor(readBody: BodyReader<Change>) {
    this.#readBody = readBody;
  }

  /** Where the next link will lie. */
  get position(): number {
    return this.#base + this.#links.length;
  }

  add(subject: number, serial: number, entries: Uint8Array, bodyAt: number, end: number): void {
    if (2 * subject >= this.#ends.length) this.#grow(subject);
    const { position } = this;
    const at = this.#links.skip(BODY_AT);
    this.#links.copy(entries, bodyAt, end);
    const { view } = this.#links;
    view.setUint32(at, NONE);
    view.setUint32(at + LENGTH_AT, end - bodyAt);
    view.setFloat64(at + SERIAL_AT, serial);
    const last = this.#ends[2 * subject + 1]!;
    if (this.#first(subject) === NONE) this.#ends[2 * subject] = position;
    else view.setUint32(last - this.#base, position - last);
    this.#ends[2 * subject + 1] = position;
  }

  /** The subjects that have changes, rising. */
  subjects(): Uint32Array {
    const subjects = new Uint32Array(this.#ends.length / 2);
    let count = 0;
    for (let subject = 0; subject < subjects.length; subject++) {
      if (this.#first(subject) !== NONE) subjects[count++] = subject;
    }
    return subjects.subarray(0, count);
  }

  /** A subject's oldest changes. */
  peek(subject: number, limit = Infinity): Change[] {
    const changes: Change[] = [];
    const { view } = this.#links;
    for (
      let link = this.#first(subject);
      link !== NONE && changes.length < limit;
      link = this.#next(link)
    ) {
      const at = link - this.#base;
      const end = at + BODY_AT + view.getUint32(at + LENGTH_AT);
      changes.push(this.#readBody(this.#links, at + BODY_AT, end, view.getFloat64(at + SERIAL_AT)));
    }
    return changes;
  }

  /** Forgets a subject's oldest changes. Says whether that leaves it none. */
  drop(subject: number, count: number): boolean {
    let link = this.#first(subject);
    for (let left = count; left > 0; left--) link = this.#next(link);
    this.#ends[2 * subject] = link;
    return link === NONE;
  }

  /** Frees the links before a position, which must all have been dropped. */
  release(position: number): void {
    this.#links.dropFirst(position - this.#base);
    this.#base = position;
  }

  #first(subject: number): number {
    return this.#ends[2 * subject] ?? NONE;
  }

  #next(link: number): number {
    const distance = this.#links.view.getUint32(link - this.#base);
    return distance === NONE ? NONE : link + distance;
  }

  #grow(subject: number): void {
    const old = this.#ends;
    this.#ends = new Float64Array(4 * (subject + 1));
    this.#ends.set(old);
  }
}
