// URLs with macros. No error repeats a URL, which may hold a secret.
import { InputError } from '../../support/errors.js';
import { parseUrl } from '../../support/url.js';
import { fillText, hasMacro, percentEncoded, type Values } from '../substitution.js';

const URL_PARTS = /^(https?:\/\/)(?:([^/?#]*)@)?([^/?#@]+)(\/[^?#]*)?(\?[^#]*)?(?:#.*)?$/i;

export interface UrlParts {
  scheme: string;
  /** What stands before an `@`. */
  userInfo: string | undefined;
  /** With its port. */
  host: string;
  path: string;
  query: string;
}

/** As it is spelt. `undefined` unless it starts with a literal `http://` or `https://` and a host. */
export function splitUrl(text: string): UrlParts | undefined {
  // The URL parser would skip or reread these without a word.
  const match = /[\p{Cc}\s\\]/u.test(text) ? null : URL_PARTS.exec(text);
  if (!match) return undefined;
  const [, scheme, userInfo, host, path = '', query = ''] = match;
  return { scheme: scheme!, userInfo, host: host!, path, query };
}

export function joinUrl({ scheme, userInfo, host, path, query }: UrlParts): string {
  return `${scheme}${userInfo ? `${userInfo}@` : ''}${host}${path}${query}`;
}

/** Whether some values can make a URL of it. */
export function isUrlTemplate(template: string): boolean {
  const parts = splitUrl(template);
  if (!parts) return false;
  const filled = (text: string, value: string): string =>
    fillText(text, { lookUp: () => value, unknownText: '' });
  const host = parts.host.replace(/:[^:\]]*$/, (port) => filled(port, '1'));
  return ['x', '1'].some((value) => parseUrl(parts.scheme + filled(host, value)));
}

/** Throws an `InputError` where a value would lead elsewhere. */
export function fillUrl(template: string, values: Values): URL {
  const parts = splitUrl(template);
  if (!parts) throw new InputError('The URL must start with http:// or https://, and a host');
  const host = fillText(parts.host, values, (text) => {
    if (/^[a-z\d.-]*$/i.test(text)) return text;
    throw new InputError("A value in the URL's host may hold only letters, digits, . and -");
  });
  if (!parseUrl(parts.scheme + host)) {
    throw new InputError("The URL's host is not valid once it is filled in");
  }
  const segments = parts.path.split('/').map((segment) => {
    const filled = fillText(segment, values, percentEncoded);
    if (!/^(\.|%2e){1,2}$/i.test(filled) || !hasMacro(segment)) return filled;
    throw new InputError("A value makes a segment of the URL's path . or ..");
  });
  const query = fillText(parts.query, values, percentEncoded);
  return new URL(parts.scheme + host + segments.join('/') + query);
}
