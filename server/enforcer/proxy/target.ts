/** A request's URL, split into the service and what is sent to it. */
export interface Target {
  serviceName: string;
  /** Below the service, normalised, with its escapes as they came. */
  path: string;
  /** The same, decoded, and without a trailing slash. */
  segments: string[];
  /** With its `?`, or empty. */
  search: string;
  /** Why this URL is not passed on. */
  fault: string | undefined;
}

/** Resolves dot segments and merges slashes, so that no service can read the path otherwise. */
export function parseTarget(url: string): Target {
  const [, rawPath = '', search = ''] = /^(?:https?:\/\/[^/?#]*)?([^?]*)(.*)$/is.exec(url) ?? [];
  const kept: { raw: string; decoded: string }[] = [];
  let fault = url.includes('#') ? 'a "#"' : undefined;
  let endsInSlash = false;
  for (const raw of rawPath.split('/')) {
    const decoded = decodeSegment(raw);
    fault ??= segmentFault(decoded);
    endsInSlash = decoded === '' || decoded === '.' || decoded === '..';
    if (decoded === '..') kept.pop();
    else if (!endsInSlash) kept.push({ raw, decoded: decoded ?? raw });
  }
  const [service, ...rest] = kept;
  return {
    serviceName: service?.decoded ?? '',
    path: `/${[...rest.map(({ raw }) => raw), ...(endsInSlash ? [''] : [])].join('/')}`,
    segments: rest.map(({ decoded }) => decoded),
    search,
    fault,
  };
}

/** What services disagree on: some take these for the end of a segment, or of the path. */
export function segmentFault(decoded: string | undefined): string | undefined {
  if (decoded === undefined) return 'an escape that is not UTF-8; a % itself is %25';
  if (decoded.includes('/')) return 'an encoded slash';
  if (decoded.includes('\\')) return 'a backslash';
  if (decoded.includes(';')) return 'a ";"';
  return /\p{Cc}/u.test(decoded) ? 'a control character' : undefined;
}

export function decodeEscapes(text: string): string | undefined {
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}

/** Node gives the bytes of a URL as Latin-1. */
export function escapeHighBytes(raw: string): string {
  return raw.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
}

const decodeSegment = (raw: string): string | undefined => decodeEscapes(escapeHighBytes(raw));
