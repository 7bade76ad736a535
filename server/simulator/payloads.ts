import { decode as decodeCbor } from 'cborg';
import { type CodecContext, CodecError, ContentFormat } from '../lwm2m/codecs/codec.js';
import { canCarry, decodePayload, encodePayload } from '../lwm2m/codecs/index.js';
import { formatPath, isWithin, parsePath, type Path } from '../lwm2m/path.js';
import type { Reading } from '../lwm2m/reading.js';
import type { Clock } from '../support/clock.js';
import { Refusal, type Reply } from './messages.js';
import type { ObjectTree } from './object-tree.js';
import type { Version } from './options.js';

const { text, opaque, tlv, json, cbor, senmlJson, senmlCbor, lwm2mCbor } = ContentFormat;

export const FORMATS: Record<Version, readonly number[]> = {
  '1.0': [text, opaque, tlv, json],
  '1.1': [text, opaque, cbor, senmlJson, senmlCbor, tlv, json],
  '1.2': [text, opaque, cbor, senmlJson, senmlCbor, tlv, json, lwm2mCbor],
};

const COMPOSITE_FORMATS: readonly number[] = [senmlJson, senmlCbor, lwm2mCbor];

export type Body = Pick<Reply, 'format' | 'payload'>;

/** Reads and writes payloads in the formats of the device's version. The root path means several. */
export class Payloads {
  readonly #tree: ObjectTree;
  readonly #version: Version;
  readonly #clock: Clock;

  constructor(tree: ObjectTree, version: Version, clock: Clock) {
    this.#tree = tree;
    this.#version = version;
    this.#clock = clock;
  }

  encode(path: Path, readings: readonly Reading[], accept?: number): Reply {
    const format = accept ?? this.#preferred(path, readings);
    const refusal = (): Refusal =>
      new Refusal('4.06', `${formatPath(path)} cannot be sent in that format`);
    if (!this.#speaks(format, path) || !canCarry(format, path, readings)) throw refusal();
    try {
      return {
        code: '2.05',
        format,
        payload: encodePayload(format, readings, this.#context(path)),
      };
    } catch (error) {
      throw error instanceof CodecError ? refusal() : error;
    }
  }

  decode(path: Path, { format, payload = Buffer.alloc(0) }: Body): Reading[] {
    if (format === undefined) throw new Refusal('4.00', 'The Content-Format is missing');
    if (!this.#speaks(format, path) || !canCarry(format, path)) {
      throw new Refusal('4.15', `${formatPath(path)} cannot be written in that format`);
    }
    try {
      const readings = decodePayload(format, payload, this.#context(path));
      const stray = readings.find((reading) => !isWithin(reading.path, path));
      if (!stray) return readings;
      throw new CodecError(`${formatPath(stray.path)} is not within ${formatPath(path)}`);
    } catch (error) {
      throw error instanceof CodecError ? new Refusal('4.00', error.message) : error;
    }
  }

  #speaks(format: number, path: Path): boolean {
    if (path.length === 0 && !COMPOSITE_FORMATS.includes(format)) return false;
    return FORMATS[this.#version].includes(format);
  }

  #preferred(path: Path, readings: readonly Reading[]): number {
    const [first] = readings;
    const isOneValue = first?.path.length === path.length && first.value !== null;
    if (isOneValue) return first.type === 'OPAQUE' ? opaque : text;
    return this.#version === '1.0' ? tlv : senmlCbor;
  }

  #context(path: Path): CodecContext {
    return { path, model: this.#tree, rootPath: '/', now: this.#clock.now() };
  }
}

/** The paths of a Read- or Observe-Composite: SenML records with names and no values. */
export function decodePaths({ format, payload = Buffer.alloc(0) }: Body): Path[] {
  if (format !== senmlJson && format !== senmlCbor) {
    throw new Refusal('4.15', 'Paths must be listed in SenML JSON or SenML CBOR');
  }
  try {
    // RFC 8428 §6: in CBOR the base name is −2 and the name is 0.
    const names =
      format === senmlJson
        ? (JSON.parse(payload.toString()) as { bn?: string; n?: string }[]).map((r) => [r.bn, r.n])
        : (decodeCbor(payload, { useMaps: true }) as Map<number, string>[]).map((r) => [
            r.get(-2),
            r.get(0),
          ]);
    let base = '';
    const paths = names.map(([baseName, name = '']) => parsePath((base = baseName ?? base) + name));
    if (paths.length > 0 && paths.every((path) => path !== undefined)) return paths;
  } catch {
    // Refused below, like a list of something else.
  }
  throw new Refusal('4.00', 'The payload is not a SenML list of paths');
}
