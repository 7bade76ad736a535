import type { ClientModel } from '../objects/definition.js';
import { formatPath, isWithin, type Path } from '../path.js';
import type { Reading } from '../reading.js';
import { cborCodec, lwm2mCborCodec } from './cbor.js';
import { writeCbor } from './cbor-items.js';
import { type Codec, type CodecContext, CodecError, ContentFormat } from './codec.js';
import { canonicalFormat, formatName } from './formats.js';
import { definitionAt } from './incoming.js';
import { lwm2mJsonCodec, senmlJsonCodec } from './json.js';
import { withRoot } from './names.js';
import { Label, senmlCborCodec } from './senml-cbor.js';
import { opaqueCodec, textCodec } from './text.js';
import { tlvCodec } from './tlv.js';

export { canonicalFormat, FORMAT_NAMES, formatName, parseFormatName } from './formats.js';

const { text, link, opaque, cbor, tlv, json, senmlJson, senmlCbor, lwm2mCbor } = ContentFormat;

const CODECS = new Map<number, Codec>([
  [text, textCodec],
  [opaque, opaqueCodec],
  [cbor, cborCodec],
  [tlv, tlvCodec],
  [json, lwm2mJsonCodec],
  [senmlJson, senmlJsonCodec],
  [senmlCbor, senmlCborCodec],
  [lwm2mCbor, lwm2mCborCodec],
]);

/** The formats with a structure to be known by, those that least often fit by chance first. */
const RECOGNISABLE = [senmlJson, json, senmlCbor, tlv, lwm2mCbor];

/** Reads the values of a payload. Throws a `CodecError` that names format, path and cause. */
export function decodePayload(
  format: number | undefined,
  payload: Buffer,
  context: CodecContext,
): Reading[] {
  try {
    if (format === undefined) return decodeUnlabelled(payload, context);
    const isLinkValue = format === link && definitionAt(context.path, context)?.type === 'CORELNK';
    return codecOf(isLinkValue ? text : format).decode(payload, context);
  } catch (error) {
    const what = format === undefined ? 'a payload with no Content-Format' : formatName(format);
    throw inContext(error, `Cannot read ${what} for ${formatPath(context.path)}`);
  }
}

function decodeUnlabelled(payload: Buffer, context: CodecContext): Reading[] {
  if (payload.length === 0) return textCodec.decode(payload, context);
  const { path } = context;
  const definition = definitionAt(path, context);
  let formats: number[] = RECOGNISABLE;
  if (path.length === 3 && definition?.multiple) formats = [...RECOGNISABLE, text];
  else if (definition?.type === 'OPAQUE') formats = [text, opaque];
  else if (path.length >= 3) formats = [text, ...RECOGNISABLE];

  let cause = new CodecError('it fits no known format');
  for (const format of formats) {
    try {
      return codecOf(format).decode(payload, context);
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      if (format === text) cause = error;
    }
  }
  throw cause;
}

/** Writes readings that lie within `context.path`. Throws a `CodecError` where it cannot. */
export function encodePayload(
  format: number,
  readings: readonly Reading[],
  context: CodecContext,
): Buffer {
  try {
    const codec = codecOf(format);
    if (context.withoutInstanceId && codec !== tlvCodec) {
      throw new CodecError('only TLV can leave the instance id to the device');
    }
    const obstacle = obstacleOf(codec, context.path, readings);
    if (obstacle) throw new CodecError(obstacle);
    return codec.encode(readings, context);
  } catch (error) {
    throw inContext(error, `Cannot write ${formatName(format)} for ${formatPath(context.path)}`);
  }
}

/** Whether a format can express a write of `readings` or, with none given, the answer to a read. */
export function canCarry(
  format: number,
  path: Path,
  readings?: readonly Reading[],
  model?: ClientModel,
): boolean {
  const codec = CODECS.get(canonicalFormat(format));
  if (!codec) return false;
  if (readings) return obstacleOf(codec, path, readings) === undefined;
  if (codec !== textCodec && codec !== opaqueCodec && codec !== cborCodec) {
    return codec.obstacle(path, []) === undefined;
  }
  if (path.length < 3) return false;
  const definition = model?.resource(path[0]!, path[2]!);
  if (path.length === 3 && definition?.multiple) return false;
  return codec !== opaqueCodec || (definition?.type ?? 'OPAQUE') === 'OPAQUE';
}

/** The body of a Read-Composite or an Observe-Composite: records of names alone. */
export function encodePaths(format: number, paths: readonly Path[], rootPath: string): Buffer {
  const names = paths.map((path) => withRoot(path, rootPath));
  switch (canonicalFormat(format)) {
    case senmlJson:
      return Buffer.from(JSON.stringify(names.map((n) => ({ n }))));
    case senmlCbor:
      return writeCbor(names.map((name) => new Map([[Label.n, name]])));
    default:
      throw new CodecError(`Cannot write a list of paths as ${formatName(format)}, only as SenML`);
  }
}

function codecOf(format: number): Codec {
  const codec = CODECS.get(format) ?? CODECS.get(canonicalFormat(format));
  if (!codec) throw new CodecError('it is no format of LwM2M values');
  return codec;
}

function obstacleOf(codec: Codec, path: Path, readings: readonly Reading[]): string | undefined {
  for (const reading of readings) {
    const depths = reading.value === null ? [3] : [3, 4];
    if (!depths.includes(reading.path.length) || !isWithin(reading.path, path)) {
      return `${formatPath(reading.path)} is no resource there`;
    }
  }
  return codec.obstacle(path, readings);
}

function inContext(error: unknown, context: string): unknown {
  return error instanceof CodecError ? new CodecError(`${context}: ${error.message}`) : error;
}
