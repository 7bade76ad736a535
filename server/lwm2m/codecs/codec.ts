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

/** A payload cannot be read, or readings cannot be written in a format. The message says why. */
export class CodecError extends Error {
  override name = 'CodecError';
}

export interface CodecContext {
  /** What the request named; the root where it names several paths, or none. */
  path: Path;
  model: ClientModel;
  /** `/`, or the alternate path under which the client keeps its objects, such as `/lw`. */
  rootPath: string;
  /** Epoch milliseconds, against which relative times are resolved. */
  now: number;
}

export interface Codec {
  decode(payload: Buffer, context: CodecContext): Reading[];
  encode(readings: readonly Reading[], context: CodecContext): Buffer;
}
