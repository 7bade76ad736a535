import { ContentFormat } from './codec.js';

const FORMATS = [
  [ContentFormat.text, 'text', 'text/plain'],
  [ContentFormat.opaque, 'opaque', 'application/octet-stream'],
  [ContentFormat.tlv, 'tlv', 'application/vnd.oma.lwm2m+tlv'],
  [ContentFormat.json, 'json', 'application/vnd.oma.lwm2m+json'],
  [ContentFormat.cbor, 'cbor', 'application/cbor'],
  [ContentFormat.senmlJson, 'senml-json', 'application/senml+json'],
  [ContentFormat.senmlCbor, 'senml-cbor', 'application/senml+cbor'],
  [ContentFormat.lwm2mCbor, 'lwm2m-cbor', 'application/vnd.oma.lwm2m+cbor'],
] as const;

/** The numbers of the LwM2M drafts, and those of SenML-ETCH (RFC 8790). */
const ALIASES = new Map<number, number>([
  [1541, ContentFormat.text],
  [1542, ContentFormat.tlv],
  [1543, ContentFormat.json],
  [1544, ContentFormat.opaque],
  [320, ContentFormat.senmlJson],
  [322, ContentFormat.senmlCbor],
]);

/** The formats that carry values. */
export const FORMAT_NAMES: string[] = FORMATS.map(([, name]) => name);

const squeeze = (text: string): string => text.toLowerCase().replace(/[\s_+-]/g, '');

const BY_SPELLING = new Map<string, number>([
  ...FORMATS.flatMap(([format, ...spellings]) =>
    [String(format), ...spellings].map((spelling) => [squeeze(spelling), format] as const),
  ),
  ...[...ALIASES.keys()].map((format) => [String(format), format] as const),
  ['lwm2mjson', ContentFormat.json],
]);

export function canonicalFormat(format: number): number {
  return ALIASES.get(format) ?? format;
}

export function formatName(format: number): string {
  if (format === ContentFormat.link) return 'link';
  const canonical = canonicalFormat(format);
  return FORMATS.find(([known]) => known === canonical)?.[1] ?? `format ${format}`;
}

/**
 * Reads a name, a media type or a number. An old number stays as it is, since a device that needs
 * it knows no other. A `+` may have become a space on its way through a query.
 */
export function parseFormatName(text: string): number | undefined {
  const spelling = text.split(';')[0]!.trim();
  return spelling.startsWith('-') ? undefined : BY_SPELLING.get(squeeze(spelling));
}
