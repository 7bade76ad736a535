import type { IncomingMessage } from 'coap';
import { ContentFormat } from '../lwm2m/codecs/codec.js';

export const BLOCK_BYTES = 1024;

// The `coap` package puts names in place of the numbers that it knows.
const FORMATS_BY_NAME: Record<string, number> = {
  'text/plain': ContentFormat.text,
  'application/link-format': ContentFormat.link,
  'application/octet-stream': ContentFormat.opaque,
  'application/cbor': ContentFormat.cbor,
  'application/senml+json': ContentFormat.senmlJson,
  'application/senml+cbor': ContentFormat.senmlCbor,
  'application/vnd.oma.lwm2m+tlv': ContentFormat.tlv,
  'application/vnd.oma.lwm2m+json': ContentFormat.json,
  'application/vnd.oma.lwm2m+cbor': ContentFormat.lwm2mCbor,
};

/** `NaN` stands for a format that the package names and LwM2M does not use. */
export function formatOption(
  message: IncomingMessage,
  name: 'Content-Format' | 'Accept',
): number | undefined {
  const value = message.headers[name];
  if (typeof value === 'string') return FORMATS_BY_NAME[value] ?? NaN;
  return typeof value === 'number' ? value : undefined;
}

export function textOptions(message: IncomingMessage, name: string): string[] {
  const options = message._packet.options ?? [];
  return options.filter((option) => option.name === name).map(({ value }) => value.toString());
}

export interface Block {
  number: number;
  /** A block has `16 << sizeExponent` bytes (RFC 7959 §2.2). */
  sizeExponent: number;
  raw: Buffer;
}

export function blockOption(
  options: readonly { name: string | number; value: Buffer }[] | undefined,
  name: 'Block1' | 'Block2',
): Block | undefined {
  const raw = options?.find((option) => option.name === name)?.value;
  if (!raw) return undefined;
  const value = raw.reduce((sum, byte) => sum * 256 + byte, 0);
  return { number: value >>> 4, sizeExponent: Math.min(value & 0b111, 6), raw };
}

export function toBuffers(texts: readonly string[]): Buffer[] {
  return texts.map((text) => Buffer.from(text));
}
