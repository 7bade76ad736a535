import { ContentFormat } from '../lwm2m/codecs/codec.js';
import { formatPath, type Path } from '../lwm2m/path.js';
import type { Reading } from '../lwm2m/reading.js';
import type { Scalar } from '../support/values.js';
import { Refusal } from './messages.js';
import { type ObjectTree, SERVER } from './object-tree.js';
import type { Body, Payloads } from './payloads.js';

const METADATA = 32970;
const MAX_METADATA_LENGTH = 200;

/** Keeps the changes of `work` only if all of it succeeds. */
export function atomically(tree: ObjectTree, work: () => void): void {
  const undo = tree.checkpoint();
  try {
    work();
  } catch (error) {
    undo();
    throw error;
  }
}

/** Refuses a resource that the device's object lacks, or that a server may not write. */
export function requireWritable(tree: ObjectTree, path: Path): void {
  const definition = tree.resource(path[0]!, path[2]!);
  if (!definition) throw new Refusal('4.04', `There is no ${formatPath(path)}`);
  if (!definition.operations.includes('W')) {
    throw new Refusal('4.05', `${formatPath(path)} cannot be written`);
  }
}

/** Checks a value against its definition, and sets it. */
export function store(tree: ObjectTree, { path, type, value }: Reading): void {
  const definition = tree.resource(path[0]!, path[2]!);
  const isMultiple = path.length === 4 || value === null;
  if (definition?.type !== type || definition.multiple !== isMultiple || !isInRange(path, value)) {
    throw new Refusal('4.00', `The value does not fit ${formatPath(path)}`);
  }
  tree.set(path, value ?? tree.get(path) ?? {});
}

/** Before a replacing Write: what can be written goes back to its factory value, or goes away. */
export function clearForReplace(tree: ObjectTree, path: Path, readings: readonly Reading[]): void {
  const [objectId, instanceId, resourceId] = path as [number, number, number?];
  if (resourceId !== undefined) {
    if (path.length === 3 && tree.resource(objectId, resourceId)?.multiple) tree.set(path, {});
    return;
  }
  const instance = { ...tree.instance(objectId, instanceId) };
  for (const id of tree.children(path)) {
    if (!tree.resource(objectId, id)?.operations.includes('W')) continue;
    const isGiven = readings.some((reading) => reading.path[2] === id);
    // A registration cannot do without the settings that a bootstrap gave it.
    const fallback = objectId === SERVER ? instance[id] : undefined;
    const value = tree.factoryInstance(objectId, instanceId)?.[id] ?? fallback;
    if (isGiven || value === undefined) delete instance[id];
    else instance[id] = value;
  }
  tree.putInstance(objectId, instanceId, instance);
}

/** Gives the id of the new instance. Resources that the object lacks are ignored. */
export function create(tree: ObjectTree, payloads: Payloads, objectId: number, body: Body): number {
  let freeId = 0;
  while (tree.has([objectId, freeId])) freeId++;
  const { format, payload } = body;
  const isTlv = format === ContentFormat.tlv;
  const tlvId = isTlv && payload ? tlvInstanceId(payload) : undefined;
  const path = isTlv && tlvId === undefined ? [objectId, freeId] : [objectId];
  const readings = payload?.length ? payloads.decode(path, body) : [];

  const id = tlvId ?? readings[0]?.path[1] ?? freeId;
  if (readings.some((reading) => reading.path[1] !== id)) {
    throw new Refusal('4.00', 'Create takes one instance');
  }
  if (tree.has([objectId, id])) throw new Refusal('4.00', `/${objectId}/${id} exists already`);
  atomically(tree, () => {
    tree.putInstance(objectId, id, {});
    for (const reading of readings) {
      if (tree.resource(objectId, reading.path[2]!)) store(tree, reading);
    }
  });
  return id;
}

/** The two top bits of a TLV are 0 for an instance; the next says that its id has 16 bits. */
function tlvInstanceId(payload: Buffer): number | undefined {
  const [kind = 0xff, high = 0, low = 0] = payload;
  if (kind >> 6 !== 0) return undefined;
  return kind & 0b10_0000 ? high * 256 + low : high;
}

function isInRange([objectId, , resourceId]: Path, value: Scalar | null): boolean {
  if (objectId === METADATA) return [...String(value)].length <= MAX_METADATA_LENGTH;
  if (objectId === SERVER && resourceId === 1) return Number(value) >= 1 && Number(value) < 2 ** 32;
  if (objectId === SERVER && resourceId === 7) return value === 'U' || value === 'UQ';
  return true;
}
