import type { ResourceType, Scalar } from '../../support/values.js';
import { formatPath, type Path } from '../path.js';
import type { Reading } from '../reading.js';
import { checkRecordCount, type Codec, type CodecContext, CodecError } from './codec.js';
import { definitionAt, place, withinRequest } from './incoming.js';
import { shortestFloat32 } from './numbers.js';
import { repeatedPathObstacle } from './outgoing.js';
import { scalarOf } from './scalars.js';
import { Kind, WIDE_ID, writeTlv } from './tlv-writer.js';

const KIND_NAMES = [
  'an instance',
  'a resource instance',
  'a multi-instance resource',
  'a resource',
];
const NO_OBJECT = 'it cannot name an object';

/** LwM2M Core, TLV. */
export const tlvCodec: Codec = {
  decode(payload, context) {
    if (context.path.length === 0 && payload.length > 0) throw new CodecError(NO_OBJECT);
    const readings: Reading[] = [];
    readEntries({ payload, context, readings }, 0, payload.length, undefined);
    return withinRequest(readings, context);
  },

  encode: writeTlv,

  obstacle: (path, readings) => (path.length === 0 ? NO_OBJECT : repeatedPathObstacle(readings)),
};

interface Decoding {
  payload: Buffer;
  context: CodecContext;
  readings: Reading[];
}

function readEntries(decoding: Decoding, from: number, to: number, parent: Path | undefined): void {
  const { payload, context, readings } = decoding;
  for (let offset = from; offset < to;) {
    const head = payload[offset]!;
    const kind = head >> 6;
    const idBytes = head & WIDE_ID ? 2 : 1;
    const lengthBytes = (head >> 3) & 0b11;
    const start = offset + 1 + idBytes + lengthBytes;
    if (start > to) throw new CodecError(`the entry at byte ${offset} ends within its header`);
    const id = payload.readUIntBE(offset + 1, idBytes);
    const length = lengthBytes
      ? payload.readUIntBE(start - lengthBytes, lengthBytes)
      : head & 0b111;
    if (start + length > to) {
      throw new CodecError(
        `the entry at byte ${offset} needs ${length} bytes but has ${to - start}`,
      );
    }
    offset = start + length;

    if (parent && !canHold(parent, kind)) {
      throw new CodecError(`${formatPath(parent)} cannot hold ${KIND_NAMES[kind]}`);
    }
    const path = parent ? [...parent, id] : outermostPath(kind, id, context);
    if (kind === Kind.resource || kind === Kind.resourceInstance) {
      readings.push(readValue(path, payload.subarray(start, offset), context));
    } else if (kind === Kind.multipleResource && length === 0) {
      readings.push({ path, type: definitionAt(path, context)?.type ?? 'OPAQUE', value: null });
    } else {
      readEntries(decoding, start, offset, path);
    }
    checkRecordCount(readings.length);
  }
}

/** Also bounds the nesting. Some devices mark the instances of a resource as resources. */
function canHold(parent: Path, kind: number): boolean {
  if (kind === Kind.resource) return true;
  return kind === (parent.length === 2 ? Kind.multipleResource : Kind.resourceInstance);
}

/** The kind of an entry gives its depth, whichever wrappers the device sent or left out. */
function outermostPath(kind: number, id: number, { path, model }: CodecContext): Path {
  const objectId = path[0]!;
  if (kind === Kind.instance) return [objectId, id];
  if (kind === Kind.resourceInstance) {
    if (path.length < 3) throw new CodecError(`resource instance ${id} stands outside a resource`);
    return [objectId, path[1]!, path[2]!, id];
  }
  if (path.length > 1) return [objectId, path[1]!, id];
  const instances = model.instances(objectId);
  if (instances.length > 1) {
    throw new CodecError(
      `resource ${id} names no instance, and the object has ${instances.length}`,
    );
  }
  return [objectId, instances[0] ?? 0, id];
}

function readValue(named: Path, bytes: Buffer, context: CodecContext): Reading {
  const definition = definitionAt(named, context);
  const path = place(named, definition, context);
  const type = definition?.type ?? 'OPAQUE';
  const value = scalarFromBytes(type, bytes);
  return value === undefined
    ? { path, type: 'OPAQUE', value: bytes.toString('hex') }
    : { path, type, value };
}

function scalarFromBytes(type: ResourceType, bytes: Buffer): Scalar | undefined {
  const { length } = bytes;
  switch (type) {
    case 'FLOAT':
      if (length === 4) return scalarOf(type, shortestFloat32(bytes.readFloatBE()));
      return length === 8 ? scalarOf(type, bytes.readDoubleBE()) : undefined;
    case 'INTEGER':
    case 'TIME':
      if (length === 8) return scalarOf(type, bytes.readBigInt64BE());
      return length >= 1 && length <= 4 ? scalarOf(type, bytes.readIntBE(0, length)) : undefined;
    case 'UNSIGNED_INTEGER':
    case 'BOOLEAN':
      if (length === 8) return scalarOf(type, bytes.readBigUInt64BE());
      return length >= 1 && length <= 4 ? scalarOf(type, bytes.readUIntBE(0, length)) : undefined;
    case 'OBJLNK':
      return length === 4 ? `${bytes.readUInt16BE(0)}:${bytes.readUInt16BE(2)}` : undefined;
    default:
      return scalarOf(type, bytes);
  }
}
