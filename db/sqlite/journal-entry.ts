// The journal's format, which is on disk: only add kinds. Numbers are little-endian.
//
//   entry: length of the name (u16), length of the body (u32), the name in UTF-8, the body
//   body:  a kind (u8), and then for
//          NUMBER      type (u8), path, time and value (f64 each)
//          RENEWAL     time (f64)
//          REGISTERED  the two times (f64 each), the record in JSON
//          OTHER       the change in JSON
import type { DeviceChange } from '../changes.js';
import { ByteWriter } from './byte-writer.js';
import { checkedTime, packPath, TYPE_CODES } from '../encoding.js';
import { type PendingChange, pendingValue, toPending } from './pending-change.js';

const [OTHER, NUMBER, RENEWAL, REGISTERED] = [0, 1, 2, 3];
const HEAD_BYTES = 6;
const MAX_NAME_BYTES = 0xffff;

/** Where it throws, a part of the entry may have been written. */
export function writeEntry(out: ByteWriter, change: DeviceChange): void {
  const headAt = beginEntry(out);
  out.text(change.endpoint);
  const bodyAt = out.length;
  writeBody(out, change);
  endEntry(out, headAt, bodyAt);
}

/** The name and the body are written next. Gives the place of the head, for `endEntry`. */
export function beginEntry(out: ByteWriter): number {
  return out.skip(HEAD_BYTES);
}

export function endEntry(out: ByteWriter, headAt: number, bodyAt: number): void {
  const nameBytes = bodyAt - headAt - HEAD_BYTES;
  if (nameBytes > MAX_NAME_BYTES) throw new RangeError('The name is too long');
  out.view.setUint16(headAt, nameBytes, true);
  out.view.setUint32(headAt + 2, out.length - bodyAt, true);
}

function writeBody(out: ByteWriter, change: DeviceChange): void {
  if ('time' in change) checkedTime(change.time);
  if (
    change.kind === 'value' &&
    typeof change.value === 'number' &&
    Number.isFinite(change.value) &&
    change.arrivedAt === undefined
  ) {
    out.byte(NUMBER).byte(TYPE_CODES[change.type]);
    out.double(packPath(change.path)).double(change.time).double(change.value);
  } else if (change.kind === 'updated' && !change.registration) {
    out.byte(RENEWAL).double(change.time);
  } else if (change.kind === 'registered') {
    const { registration } = change;
    out.byte(REGISTERED).double(checkedTime(registration.registeredAt));
    out.double(checkedTime(registration.updatedAt)).text(JSON.stringify(registration));
  } else {
    out.byte(OTHER).text(JSON.stringify(change));
  }
}

/** A journal row as it was before the format above: a JSON array of changes. */
export function entriesOfJson(text: string): Uint8Array {
  const out = new ByteWriter();
  for (const change of JSON.parse(text) as DeviceChange[]) writeEntry(out, change);
  return out.take();
}

/** Calls back with where each entry's name starts, where its body starts, and where that ends. */
export function forEachEntry(
  entries: Uint8Array,
  visit: (nameAt: number, bodyAt: number, end: number) => void,
): void {
  const view = new DataView(entries.buffer, entries.byteOffset, entries.length);
  for (let at = 0; at < entries.length;) {
    const nameAt = at + HEAD_BYTES;
    const bodyAt = nameAt + view.getUint16(at, true);
    at = bodyAt + view.getUint32(at + 2, true);
    visit(nameAt, bodyAt, at);
  }
}

export function isRegistration(entries: Uint8Array, bodyAt: number): boolean {
  return entries[bodyAt] === REGISTERED;
}

export function readBody(
  { bytes, view }: ByteWriter,
  at: number,
  end: number,
  serial: number,
): PendingChange {
  const double = (offset: number): number => view.getFloat64(at + offset, true);
  switch (bytes[at]) {
    case NUMBER:
      return pendingValue(serial, double(2), double(10), bytes[at + 1]!, double(18));
    case RENEWAL:
      return { kind: 'updated', serial, time: double(1), record: undefined };
    case REGISTERED:
      return {
        kind: 'registered',
        serial,
        time: double(1),
        updatedAt: double(9),
        record: bytes.toString('utf8', at + 17, end),
      };
    default:
      return toPending(
        JSON.parse(bytes.toString('utf8', at + 1, end)) as Parameters<typeof toPending>[0],
        serial,
      );
  }
}
