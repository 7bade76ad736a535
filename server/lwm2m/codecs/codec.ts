import type { ClientModel } from '../objects/definition.js';
import type { Path } from '../path.js';
import type { Reading } from '../reading.js';

/** The numbers of the CoAP Content-Formats registry. */
export const ContentFormat = {
  text: 0,
  link: 40,
  opaque: 42,
  cbor: 60,
  senmlJson: 110,
  senmlCbor: 112,
  tlv: 11542,
  json: 11543,
  lwm2mCbor: 11544,
} as const;

/** The most values or records that one payload may hold. */
export const MAX_RECORDS = 20_000;

/** How deep the arrays, maps and tags of CBOR may nest. LwM2M itself needs five levels. */
export const MAX_NESTING = 16;

/** A payload cannot be read, or readings cannot be written in a format. The message says why. */
export class CodecError extends Error {
  override name = 'CodecError';
}

export function checkRecordCount(count: number): void {
  if (count > MAX_RECORDS) throw new CodecError(`it holds more than ${MAX_RECORDS} records`);
}

/** A device's text for a message: short, and with its control characters escaped. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);
}

export interface CodecContext {
  /** What the request named; the root where it names several paths, or none. */
  path: Path;
  model: ClientModel;
  /** `/`, or the alternate path under which the client keeps its objects, such as `/lw`. */
  rootPath: string;
  /** Epoch milliseconds, against which relative times are resolved. */
  now: number;
  /** For a Create in which the device picks the instance id. Only TLV can leave the id out. */
  withoutInstanceId?: boolean;
}

export interface Codec {
  decode(payload: Buffer, context: CodecContext): Reading[];
  encode(readings: readonly Reading[], context: CodecContext): Buffer;
  /** Why the format cannot express these readings at `path`; `undefined` where it can. */
  obstacle(path: Path, readings: readonly Reading[]): string | undefined;
}
