import { formatPath, MAX_ID, MAX_PATH_DEPTH, type Path } from '../path.js';
import type { Reading } from '../reading.js';
import {
  type CborItem,
  CborMap,
  cborValue,
  integerIn,
  isValue,
  readCbor,
  writeCbor,
} from './cbor-items.js';
import { checkRecordCount, type Codec, type CodecContext, CodecError } from './codec.js';
import { emptyAnswer, noInstancesAt, readingOf, withinRequest } from './incoming.js';
import { groupById, outgoingValue, repeatedPathObstacle, singleValueObstacle } from './outgoing.js';
import { requireResource } from './text.js';

/** LwM2M Core, CBOR: one value. */
export const cborCodec: Codec = {
  decode(payload, context) {
    if (payload.length === 0) return emptyAnswer(context);
    requireResource(context);
    const item = readCbor(payload);
    if (item === null) return emptyAnswer(context);
    if (!isValue(item)) throw new CodecError('it is an array or a map, not a single value');
    return [readingOf(context.path, item, context)];
  },

  encode: ([reading]) => writeCbor(cborValue(outgoingValue(reading!), true)),

  obstacle: singleValueObstacle,
};

/** LwM2M Core, LwM2M CBOR: nested maps, in which a key is one id or an array of several. */
export const lwm2mCborCodec: Codec = {
  decode(payload, context) {
    if (payload.length === 0) return emptyAnswer(context);
    const root = readCbor(payload);
    if (!(root instanceof CborMap)) throw new CodecError('it is no map');
    const readings: Reading[] = [];
    collect(root, [], context, readings);
    return withinRequest(readings, context);
  },

  encode: (readings) => writeCbor(tree(readings, 0)),

  obstacle: (_path, readings) => repeatedPathObstacle(readings),
};

function collect(item: CborItem, path: Path, context: CodecContext, readings: Reading[]): void {
  if (Array.isArray(item)) throw new CodecError(`the value of ${formatPath(path)} is an array`);
  if (item instanceof CborMap && item.entries.length > 0) {
    for (const [key, child] of item.entries)
      collect(child, extend(path, key, context), context, readings);
    return;
  }
  const reading = isValue(item) ? readingOf(path, item, context) : noInstancesAt(path, context);
  if (reading) checkRecordCount(readings.push(reading));
}

function extend(parent: Path, key: CborItem, { rootPath }: CodecContext): Path {
  const path = [...parent];
  for (const part of Array.isArray(key) ? key : [key]) {
    const isRoot =
      path.length === 0 &&
      isValue(part) &&
      [rootPath, rootPath.slice(1)].includes(part.raw as string);
    if (isRoot) continue;
    const id = integerIn(part);
    if (id === undefined || id < 0 || id > MAX_ID) {
      throw new CodecError(`a key below ${formatPath(parent)} is no id`);
    }
    if (path.push(Number(id)) > MAX_PATH_DEPTH) {
      throw new CodecError(`the path ${formatPath(path)} has too many ids`);
    }
  }
  return path;
}

function tree(readings: readonly Reading[], depth: number): unknown {
  const [first] = readings;
  if (first?.path.length !== depth) {
    return new Map(groupById(readings, depth).map(([id, own]) => [id, tree(own, depth + 1)]));
  }
  return first.value === null ? new Map() : cborValue(outgoingValue(first), true);
}
