import type { Reading } from '../reading.js';
import { type CodecContext, CodecError } from './codec.js';
import { shortestFloat32 } from './numbers.js';
import { groupById, outgoingValue } from './outgoing.js';

/** The top two bits of an entry's first byte. */
export const Kind = { instance: 0, resourceInstance: 1, multipleResource: 2, resource: 3 } as const;

/** The bit of that byte which marks an id of two bytes. */
export const WIDE_ID = 0b10_0000;

const MAX_LENGTH = 2 ** 24 - 1;

export function writeTlv(readings: readonly Reading[], context: CodecContext): Buffer {
  if (context.path.length === 4) return resourceInstances(readings);
  if (context.path.length > 1) return resources(readings);
  const instances = groupById(readings, 1);
  if (!context.withoutInstanceId) {
    return Buffer.concat(instances.map(([id, own]) => entry(Kind.instance, id, resources(own))));
  }
  if (instances.length > 1) throw new CodecError('several instances need their ids');
  return resources(readings);
}

function resources(readings: readonly Reading[]): Buffer {
  const entries = groupById(readings, 2).map(([id, own]) => {
    const first = own[0]!;
    if (first.path.length === 4) return entry(Kind.multipleResource, id, resourceInstances(own));
    if (first.value === null) return entry(Kind.multipleResource, id, Buffer.alloc(0));
    return entry(Kind.resource, id, valueBytes(first));
  });
  return Buffer.concat(entries);
}

function resourceInstances(readings: readonly Reading[]): Buffer {
  return Buffer.concat(
    readings.map((reading) => entry(Kind.resourceInstance, reading.path[3]!, valueBytes(reading))),
  );
}

function entry(kind: number, id: number, value: Buffer): Buffer {
  const { length } = value;
  if (length > MAX_LENGTH) throw new CodecError(`an entry holds at most ${MAX_LENGTH} bytes`);
  const idBytes = id > 0xff ? 2 : 1;
  const lengthBytes = [0b111, 0xff, 0xffff, MAX_LENGTH].findIndex((max) => length <= max);
  const header = Buffer.alloc(1 + idBytes + lengthBytes);
  header[0] =
    (kind << 6) | (idBytes === 2 ? WIDE_ID : 0) | (lengthBytes ? lengthBytes << 3 : length);
  header.writeUIntBE(id, 1, idBytes);
  if (lengthBytes) header.writeUIntBE(length, 1 + idBytes, lengthBytes);
  return Buffer.concat([header, value]);
}

function valueBytes(reading: Reading): Buffer {
  const { type, raw } = outgoingValue(reading);
  switch (type) {
    case 'INTEGER':
    case 'TIME':
      return integerBytes(raw, (bits) => BigInt.asIntN(bits, raw));
    case 'UNSIGNED_INTEGER':
      return integerBytes(raw, (bits) => BigInt.asUintN(bits, raw));
    case 'FLOAT':
      return floatBytes(raw);
    case 'BOOLEAN':
      return Buffer.of(Number(raw));
    case 'OBJLNK':
      return Buffer.from(raw.split(':').flatMap((id) => [Number(id) >> 8, Number(id) & 0xff]));
    case 'OPAQUE':
      return raw;
    default:
      return Buffer.from(raw);
  }
}

function integerBytes(value: bigint, truncated: (bits: number) => bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt.asUintN(64, value));
  const length = [1, 2, 4].find((candidate) => truncated(candidate * 8) === value) ?? 8;
  return bytes.subarray(8 - length);
}

/** Four bytes only where they hold the number exactly, and read back as the same decimal. */
function floatBytes(value: number): Buffer {
  const narrow = Math.fround(value) === value && shortestFloat32(value) === value;
  const bytes = Buffer.alloc(narrow ? 4 : 8);
  if (narrow) bytes.writeFloatBE(value);
  else bytes.writeDoubleBE(value);
  return bytes;
}
