import type { ResourceType } from '../../support/values.js';
import type { ResourceDefinition } from '../objects/definition.js';
import { formatPath, isWithin, type Path } from '../path.js';
import type { Reading } from '../reading.js';
import { type CodecContext, CodecError } from './codec.js';
import { shortestFloat32 } from './numbers.js';
import { parseBase64, type RawValue, scalarOf } from './scalars.js';

/** A value of a payload, with the type that the format itself gives it. */
export interface WireValue {
  type: ResourceType;
  raw: RawValue;
  /** The number came as a float of at most four bytes. */
  narrow?: boolean;
}

export function wireNumber(raw: number | bigint): WireValue {
  return { type: typeof raw === 'bigint' || Number.isSafeInteger(raw) ? 'INTEGER' : 'FLOAT', raw };
}

export function wireBase64(text: string): WireValue {
  const raw = parseBase64(text);
  return raw ? { type: 'OPAQUE', raw } : { type: 'STRING', raw: text };
}

export function definitionAt(path: Path, { model }: CodecContext): ResourceDefinition | undefined {
  return path.length < 3 ? undefined : model.resource(path[0]!, path[2]!);
}

/** Types a value by its definition. One that does not fit keeps the type of its format. */
export function readingOf(path: Path, wire: WireValue, context: CodecContext): Reading {
  if (path.length < 3) throw new CodecError(`${formatPath(path)} has a value but is no resource`);
  const definition = definitionAt(path, context);
  const at = place(path, definition, context);
  const reading =
    (definition?.type && typed(at, definition.type, wire)) ?? typed(at, wire.type, wire);
  if (reading) return reading;
  if (typeof wire.raw === 'string') return { path: at, type: 'STRING', value: wire.raw };
  return (
    typed(at, 'INTEGER', wire) ?? typed(at, 'UNSIGNED_INTEGER', wire) ?? typed(at, 'FLOAT', wire)!
  );
}

function typed(path: Path, type: ResourceType, { raw, narrow }: WireValue): Reading | undefined {
  const value = scalarOf(type, narrow && type === 'FLOAT' ? shortestFloat32(Number(raw)) : raw);
  return value === undefined ? undefined : { path, type, value };
}

/** A lone value of a multi-instance resource is the instance that was asked for, else the first. */
export function place(
  path: Path,
  definition: ResourceDefinition | undefined,
  context: CodecContext,
): Path {
  if (path.length !== 3) return path;
  if (context.path.length === 4 && isWithin(context.path, path)) return context.path;
  return definition?.multiple ? [...path, 0] : path;
}

/** The reading for a resource that is named with no value, if it can be one with no instances. */
export function noInstancesAt(path: Path, context: CodecContext): Reading | undefined {
  const definition = definitionAt(path, context);
  if (path.length !== 3 || definition?.multiple === false) return undefined;
  return { path, type: definition?.type ?? 'OPAQUE', value: null };
}

/** What an answer with no values means (LwM2M Core, Read). */
export function emptyAnswer(context: CodecContext): Reading[] {
  const { path } = context;
  if (path.length < 3) return [];
  const noInstances = noInstancesAt(path, context);
  if (noInstances) return [noInstances];
  const type = definitionAt(path, context)?.type ?? 'OPAQUE';
  if (type === 'STRING' || type === 'OPAQUE' || type === 'CORELNK')
    return [{ path, type, value: '' }];
  throw new CodecError(`it is empty, but the resource is of type ${type}`);
}

/** Keeps what the request asked for. An answer that holds only something else is an error. */
export function withinRequest(readings: Reading[], context: CodecContext): Reading[] {
  if (readings.length === 0) return emptyAnswer(context);
  const isAsked = (reading: Reading): boolean => isWithin(reading.path, context.path);
  const asked = readings.every(isAsked) ? readings : readings.filter(isAsked);
  if (asked.length === 0) throw new CodecError(`it holds ${formatPath(readings[0]!.path)} instead`);
  if (asked.every(({ value }) => value !== null)) return asked;

  // Some devices name a resource with no value, and then list its instances.
  const resourceOf = ({ path }: Reading): string => path.slice(0, 3).join();
  const filled = new Set(asked.filter(({ value }) => value !== null).map(resourceOf));
  return asked.filter((reading) => reading.value !== null || !filled.has(resourceOf(reading)));
}
