// The entries of the two context journals, and the record of an entity. They are on disk: only add
// kinds. An entry is framed as in `journal-entry.ts`. Its name is a key on its way to the writer
// thread, and in the journal that key's id (u32). What has no size here is a packed value.
//
//   sample:      time (f64), type, value
//   entity:      a kind (u8), and then for SAVED: a state, and the list of the removed names
//   record:      the time of creation (f64), a state
//   state:       time and rank (f64 each), a list of attributes
//   attribute:   name, type, value, createdAt, modifiedAt, a list of name, type and value
import type {
  Attribute,
  ContextChange,
  Entity,
  EntityChange,
  EntityKey,
  Metadatum,
} from '../../context-records.js';
import type { ByteWriter } from '../byte-writer.js';
import { checkedTime } from '../../encoding.js';
import { beginEntry, endEntry } from '../journal-entry.js';
import {
  checkedName,
  packEnd,
  packName,
  packValue,
  Unpacker,
  WORD_CODES,
} from './packed-values.js';

const [SAVED, REMOVED] = [0, 1];

/** In the order of `KEY_COLUMNS`. */
export function writeKey(out: ByteWriter, key: EntityKey): void {
  packName(out, key.service);
  packName(out, key.type);
  packName(out, key.id);
  packName(out, key.servicePath);
}

export function readKey(from: Unpacker): EntityKey {
  return { service: from.text(), type: from.text(), id: from.text(), servicePath: from.text() };
}

/** An entry for each sample. Where it throws, a part may have been written. */
export function writeSampleEntries(
  out: ByteWriter,
  { key, samples }: Exclude<ContextChange, EntityChange>,
): void {
  for (const { name, type, value, time } of samples) {
    const headAt = beginEntry(out);
    writeKey(out, key);
    packName(out, name);
    const bodyAt = out.length;
    out.double(checkedTime(time));
    packValue(out, WORD_CODES.has(type) ? type : checkedName(type));
    packValue(out, value, time);
    endEntry(out, headAt, bodyAt);
  }
}

/** Where it throws, a part of the entry may have been written. */
export function writeEntityEntry(out: ByteWriter, change: EntityChange): void {
  const headAt = beginEntry(out);
  writeKey(out, change.key);
  const bodyAt = out.length;
  if (change.kind === 'entity-removed') {
    out.byte(REMOVED);
  } else {
    writeState(out.byte(SAVED), checkedTime(change.time), change.rank, change.saved);
    if (change.removed) for (const name of change.removed) packValue(out, name);
    packEnd(out);
  }
  endEntry(out, headAt, bodyAt);
}

export function readEntityChange(bytes: Buffer, bodyAt: number, key: EntityKey): EntityChange {
  if (bytes[bodyAt] === REMOVED) return { kind: 'entity-removed', key };
  const from = new Unpacker(bytes, bodyAt + 1);
  const time = from.double();
  const rank = from.double();
  const saved = readAttributes(from, time);
  let removed: string[] | undefined;
  while (!from.takesEnd()) (removed ??= []).push(from.text());
  return { kind: 'entity-saved', key, rank, time, saved, removed };
}

export function writeRecord(out: ByteWriter, entity: Entity): void {
  writeState(out.double(entity.createdAt), entity.modifiedAt, entity.rank, entity.attributes);
}

export function readRecord(from: Unpacker, { service, servicePath, id, type }: EntityKey): Entity {
  const createdAt = from.double();
  const modifiedAt = from.double();
  const rank = from.double();
  const attributes = readAttributes(from, modifiedAt);
  return { service, servicePath, id, type, rank, createdAt, modifiedAt, attributes };
}

function writeState(
  out: ByteWriter,
  time: number,
  rank: number,
  attributes: readonly Attribute[],
): void {
  out.double(time).double(rank);
  for (const attribute of attributes) {
    writeNamed(out, attribute, time);
    packValue(out, attribute.createdAt, time);
    packValue(out, attribute.modifiedAt, time);
    for (const metadatum of attribute.metadata) writeNamed(out, metadatum, time);
    packEnd(out);
  }
  packEnd(out);
}

function writeNamed(out: ByteWriter, { name, type, value }: Metadatum, time: number): void {
  packValue(out, name);
  packValue(out, type);
  packValue(out, value, time);
}

const NO_METADATA: readonly Metadatum[] = [];

function readAttributes(from: Unpacker, time: number): Attribute[] {
  const attributes: Attribute[] = [];
  while (!from.takesEnd()) {
    const name = from.text();
    const type = from.text();
    const value = from.value(time);
    const createdAt = from.value(time) as number;
    const modifiedAt = from.value(time) as number;
    const metadata = from.takesEnd() ? NO_METADATA : readMetadata(from, time);
    attributes.push({ name, type, value, metadata, createdAt, modifiedAt });
  }
  return attributes;
}

function readMetadata(from: Unpacker, time: number): Metadatum[] {
  const readOne = (): Metadatum => ({
    name: from.text(),
    type: from.text(),
    value: from.value(time),
  });
  // An array that starts empty takes room for 17 items, and most have one.
  const metadata = [readOne()];
  while (!from.takesEnd()) metadata.push(readOne());
  return metadata;
}
