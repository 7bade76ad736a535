import { CodecError, excerpt } from './codecs/codec.js';

export interface Link {
  url: string;
  /** By lower-case name. One with no value is `''`; a repeated one is joined with a space. */
  attributes: Record<string, string>;
}

export class TooManyLinksError extends CodecError {
  override name = 'TooManyLinksError';
}

// Firmware written in C sends its string's closing NUL along.
const GAP = /[\s,\0]*/y;
const URL = /<([^<>]*)>[\s\0]*/y;
const NAME = /;[\s;]*([^\s=;,"<>\0]*)[\s\0]*/y;
const QUOTED_VALUE = /=\s*"([^"\\]*(?:\\[^][^"\\]*)*)"[\s\0]*/y;
// A comma before a digit cannot start a link, so it goes on with an unquoted list.
const BARE_VALUE = /=((?:[^;,"<\0]|,(?= ?\d))*)\0*/y;

/** RFC 6690 §2, and what devices make of it: spaces, unquoted lists and repeated attributes. */
export function parseLinks(text: string, maxLinks = Infinity): Link[] {
  let position = 0;
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (!match) return undefined;
    position = pattern.lastIndex;
    return match[1];
  };
  const expected = (what: string): CodecError =>
    new CodecError(
      `The link format needs ${what} at character ${position + 1}, not ${excerpt(text.slice(position))}`,
    );

  const links: Link[] = [];
  for (take(GAP); position < text.length; take(GAP)) {
    if (links.length === maxLinks) throw new TooManyLinksError(`More than ${maxLinks} links`);
    const url = take(URL);
    if (url === undefined) throw expected('a link such as </3/0>');
    const attributes = new Map<string, string>();
    for (let name = take(NAME); name !== undefined; name = take(NAME)) {
      if (name === '') continue;
      const key = name.toLowerCase();
      const value = take(QUOTED_VALUE)?.replace(/\\([^])/g, '$1') ?? take(BARE_VALUE)?.trim() ?? '';
      const earlier = attributes.get(key);
      attributes.set(key, earlier && value ? `${earlier} ${value}` : earlier || value);
    }
    if (position < text.length && text[position] !== ',') throw expected('a comma or a semicolon');
    // Unlike assignment, fromEntries makes `__proto__` a key like any other.
    links.push({ url: url.trim(), attributes: Object.fromEntries(attributes) });
  }
  return links;
}

export function formatLinks(links: readonly Link[]): string {
  return links
    .map(
      ({ url, attributes }) =>
        `<${url}>${Object.entries(attributes).map(formatAttribute).join('')}`,
    )
    .join(',');
}

function formatAttribute([name, value]: [string, string]): string {
  if (value === '') return `;${name}`;
  if (/^-?[\d.]+$/.test(value)) return `;${name}=${value}`;
  return `;${name}="${value.replace(/["\\]/g, '\\$&')}"`;
}
