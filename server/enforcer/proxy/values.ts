// Where a service could read a value otherwise than the proxy does, the call is refused.
import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { InputError } from '../../support/errors.js';
import type { Action } from '../action.js';
import type { ActionParts, ValuePath } from './service.js';
import { escapeHighBytes } from './target.js';

const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;
const FORM_TYPE = /^application\/x-www-form-urlencoded\s*(;|$)/i;
const OTHER_CHARSET = /charset\s*=(?!\s*"?(utf-?8|us-ascii|iso-8859-1)\b)/i;
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],]|[^\s"{}[\],:]+/g;

export interface Sources {
  parameters: ReadonlyMap<string, string>;
  search: string;
  headers: IncomingMessage['headersDistinct'];
  body: Buffer | undefined;
}

/** Says what is wrong with a value, in words that follow its path. */
class ValueFault extends Error {}

/** Throws an `InputError` that names the path of a value that cannot be used. */
export function actionFrom(parts: ActionParts, sources: Sources): Action {
  const join = (key: keyof Action): string =>
    parts[key].map((part) => (typeof part === 'string' ? part : valueAt(part, sources))).join('.');
  const method = join('method');
  if (method !== 'read' && method !== 'write') {
    throw new InputError(`${label(parts.method[0] as ValuePath)} must be "read" or "write"`);
  }
  return {
    entityId: join('entityId'),
    entityType: join('entityType'),
    field: join('field'),
    method,
  };
}

const label = ({ source, name }: ValuePath): string => `"${source}.${name}"`;

function valueAt(path: ValuePath, sources: Sources): string {
  try {
    const value = read(path, sources);
    if (!value) throw new ValueFault(value === '' ? 'is empty' : 'is missing');
    return value;
  } catch (error) {
    throw error instanceof ValueFault ? new InputError(`${label(path)} ${error.message}`) : error;
  }
}

function read({ source, name }: ValuePath, sources: Sources): string | undefined {
  if (source === 'url') return sources.parameters.get(name);
  return source === 'query' ? inForm(sources.search.slice(1), name) : inBody(sources, name);
}

function inBody({ headers, body }: Sources, name: string): string | undefined {
  if (!body?.length) return undefined;
  const [type = '', secondType] = headers['content-type'] ?? [];
  const codings = [...(headers['content-encoding'] ?? []), ...(headers['transfer-encoding'] ?? [])];
  if (codings.some((coding) => !/^(identity|chunked)$/i.test(coding))) {
    throw new ValueFault('cannot be read from a compressed body');
  }
  if (secondType !== undefined || !(JSON_TYPE.test(type) || FORM_TYPE.test(type))) {
    throw new ValueFault(
      'needs one Content-Type: application/json or application/x-www-form-urlencoded',
    );
  }
  // Some libraries call every body Latin-1, which is the same as UTF-8 as long as it is ASCII.
  const isLatin1 = /iso-8859-1/i.test(type);
  if (!isUtf8(body) || OTHER_CHARSET.test(type)) throw new ValueFault('needs a body in UTF-8');

  const text = body.toString().replace(/^\uFEFF/, '');
  if (FORM_TYPE.test(type) && /^\s*[{[]/.test(text)) {
    throw new ValueFault('is in a form that looks like JSON; send Content-Type: application/json');
  }
  const value = JSON_TYPE.test(type)
    ? inJson(text, name.split('.'))
    : inForm(body.toString('latin1'), name);
  if (isLatin1 && /\P{ASCII}/u.test(value ?? '')) throw new ValueFault('needs a body in UTF-8');
  return value;
}

/** `a.b` may be spelled `a[b]`. Many services take `ID`, `id[]` and `id[0]` for `id`. */
function inForm(latin1: string, name: string): string | undefined {
  const dotted = (key: string): string => key.replaceAll('[', '.').replaceAll(']', '');
  const folded = (key: string): string => `${fold(dotted(key).replace(/^[ .]+/, ''))}.`;
  const wanted = folded(name);
  const [first, second] = [...new URLSearchParams(`?${escapeHighBytes(latin1)}`)].filter(([key]) =>
    folded(key).startsWith(wanted),
  );
  if (second) throw givenTwice();
  if (!first) return undefined;
  if (folded(first[0]) !== wanted) throw notScalar();
  return dotted(first[0]) === dotted(name) ? first[1] : undefined;
}

/** Walks the tokens, since `JSON.parse` hides a repeated key and rounds a long integer. */
function inJson(text: string, path: readonly string[]): string | undefined {
  try {
    JSON.parse(text);
  } catch {
    throw new ValueFault('is in a body that is not valid JSON');
  }
  // For each open array its index; for each open object its key, or `undefined` before one.
  const place: (string | number | undefined)[] = [];
  const seenAtDepth = new Set<number>();
  const leadsThere = (spell: (key: string) => string): boolean =>
    place.length <= path.length && place.every((key, at) => spell(`${key}`) === spell(path[at]!));
  let found: string | undefined;
  for (const [token] of text.matchAll(JSON_TOKEN)) {
    const current = place.at(-1);
    if (token === '}' || token === ']') place.pop();
    else if (token === ',')
      place.splice(-1, 1, typeof current === 'number' ? current + 1 : undefined);
    else if (place.length > 0 && current === undefined) {
      place.splice(-1, 1, JSON.parse(token) as string);
    } else {
      if (leadsThere(fold)) {
        if (seenAtDepth.has(place.length)) throw givenTwice();
        seenAtDepth.add(place.length);
        if (place.length === path.length && leadsThere(String)) found = token;
      }
      if (token === '{' || token === '[') place.push(token === '[' ? 0 : undefined);
    }
  }
  if (found === undefined || /^-?\d+$/.test(found)) return found;
  if (['{', '[', 'null'].includes(found)) throw notScalar();
  return String(JSON.parse(found));
}

const fold = (key: string): string => key.toUpperCase().toLowerCase();
const givenTwice = (): Error => new ValueFault('is given twice');
const notScalar = (): Error => new ValueFault('must be a string, a number or a boolean');
