import { readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import { InputError, messageOf, StartupError } from '../../support/errors.js';
import { decodeText } from '../../support/text-file.js';
import type { ActionParts, Call, Segment, Service, ValuePath } from './service.js';
import { decodeEscapes, segmentFault } from './target.js';
import { type Entry, faultAt, parseYamlTree, quoted } from './yaml-tree.js';

const MAX_FILE_BYTES = 1024 * 1024;
const SERVICE_KEYS = ['port', 'host', 'whitelisted', 'calls', 'swagger_api_spec'];
const ACTION_KEYS = ['entityId', 'entityType', 'field', 'method', 'parameters'];
const VERBS = ['get', 'post', 'put', 'delete', 'patch'];
const HOST_NAME = /^[a-z\d_][\w.-]*$/i;

/** Throws a `StartupError` with the line and the key of the first fault. */
export function readSpecFile(file: string, ownNames: ReadonlySet<string>): Service[] {
  const text = readText(file);
  try {
    return parseSpec(text, ownNames);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new StartupError(`${file}, ${error.message}`);
  }
}

function readText(file: string): string {
  try {
    const stats = statSync(file);
    if (!stats.isFile()) throw new InputError('it is no file');
    if (stats.size > MAX_FILE_BYTES) throw new InputError('it is larger than 1 MiB');
    return decodeText(readFileSync(file));
  } catch (error) {
    throw new StartupError(`Cannot read SCAMPI_ENFORCER_FILE, ${file}: ${messageOf(error)}`);
  }
}

/** Throws an `InputError`. `ownNames` are the first segments of Scampi's own routes. */
export function parseSpec(text: string, ownNames: ReadonlySet<string>): Service[] {
  return entriesOf(parseYamlTree(text), 'one service or more').map((entry) => {
    if (ownNames.has(entry.key)) throw faultAt(entry, "is a name that Scampi's own routes use");
    return serviceOf(entry);
  });
}

function serviceOf(entry: Entry): Service {
  const name = entry.key;
  if (!HOST_NAME.test(name)) {
    throw faultAt(entry, 'is no name for a service: use letters, digits, ".", "_" and "-"');
  }
  const keys = keysOf(entry, SERVICE_KEYS);
  const port = portOf(required(entry, keys, 'port'));
  const host = keys.has('host') ? hostOf(keys.get('host')!) : name;
  const whitelisted = keys.has('whitelisted') && flagOf(keys.get('whitelisted')!);
  const calls = whitelisted ? [] : callsOf(required(entry, keys, 'calls'));
  return { name, host, port, whitelisted, calls };
}

function portOf(entry: Entry): number {
  const text = textOf(entry);
  const port = /^\d+$/.test(text) ? Number(text) : 0;
  if (port >= 1 && port <= 65_535) return port;
  throw faultAt(entry, `must be a whole number from 1 to 65535, not ${quoted(text)}`);
}

function hostOf(entry: Entry): string {
  const host = textOf(entry).replace(/^\[(.*)\]$/, '$1');
  if (HOST_NAME.test(host) || isIP(host)) return host;
  throw faultAt(entry, 'must be a host name or an address, with no scheme, port or path');
}

function flagOf(entry: Entry): boolean {
  const text = textOf(entry);
  if (/^(true|yes|false|no)$/i.test(text)) return /^[ty]/i.test(text);
  throw faultAt(entry, `must be true, yes, false or no, not ${quoted(text)}`);
}

function callsOf(calls: Entry): Call[] {
  const lineOfShape = new Map<string, number>();
  return entriesOf(calls, 'one path template or more').flatMap((entry) => {
    const template = templateOf(entry);
    const shape = template.map((part) => (typeof part === 'string' ? part : '')).join('/');
    const earlier = lineOfShape.get(`${template.length} ${shape}`);
    if (earlier) throw faultAt(entry, `equals the template in line ${earlier}`);
    lineOfShape.set(`${template.length} ${shape}`, entry.line);
    return [...verbsOf(entry)].map(([verb, action]) => ({
      verb,
      template,
      action: actionOf(action, template),
    }));
  });
}

function templateOf(entry: Entry): Segment[] {
  if (!entry.key.startsWith('/')) throw faultAt(entry, 'is no path template: start it with "/"');
  const names = new Set<string>();
  return entry.key
    .split('/')
    .filter(Boolean)
    .map((text) => {
      const parameter = /^\{([\w.-]+)\}$/.exec(text)?.[1];
      if (parameter === undefined) return literalOf(entry, text);
      if (names.has(parameter)) throw faultAt(entry, `has {${parameter}} twice`);
      names.add(parameter);
      return { parameter };
    });
}

function literalOf(entry: Entry, text: string): string {
  if (/[{}]|^:/.test(text)) throw faultAt(entry, 'must have each parameter as a whole {segment}');
  if (/[?#]/.test(text)) throw faultAt(entry, 'must be a path alone, with no "?" or "#"');
  const literal = decodeEscapes(text);
  const fault = literal === '.' || literal === '..' ? 'a dot segment' : segmentFault(literal);
  if (fault) throw faultAt(entry, `can match no call, since it has ${fault}`);
  return literal!;
}

function verbsOf(template: Entry): Map<string, Entry> {
  const verbs = new Map<string, Entry>();
  for (const entry of entriesOf(template, 'one verb or more')) {
    if (entry.key === 'parameters') continue;
    const verb = entry.key.toLowerCase();
    if (!VERBS.includes(verb)) throw unknownKey(entry, VERBS);
    if (verbs.has(verb)) throw faultAt(entry, 'is given twice');
    verbs.set(verb, entry);
  }
  if (verbs.size === 0) throw faultAt(template, 'must hold one verb or more');
  return verbs;
}

function actionOf(verb: Entry, template: readonly Segment[]): ActionParts {
  const keys = keysOf(verb, ACTION_KEYS);
  const partsOf = (key: string): (string | ValuePath)[] => {
    const entry = required(verb, keys, key);
    if (entry.value instanceof Map) throw faultAt(entry, 'must be text or a list: [{path: …}]');
    const items = Array.isArray(entry.value) ? entry.value : [entry];
    if (items.length === 0) throw faultAt(entry, 'must not be empty');
    return items.map((item) => (item.value instanceof Map ? pathOf(item, template) : textOf(item)));
  };
  const action = {
    entityId: partsOf('entityId'),
    entityType: partsOf('entityType'),
    field: partsOf('field'),
    method: partsOf('method'),
  };
  const [method, ...more] = action.method;
  if (more.length > 0 || (typeof method === 'string' && method !== 'read' && method !== 'write')) {
    throw faultAt(keys.get('method')!, 'must be read, write or one {path: …}');
  }
  return action;
}

function pathOf(item: Entry, template: readonly Segment[]): ValuePath {
  const entry = required(item, keysOf(item, ['path']), 'path');
  const text = textOf(entry);
  const [, source, name] = /^(url|query|body)\.(.+)$/.exec(text) ?? [];
  if (!name || name.split('.').includes('')) {
    throw faultAt(entry, `must be url.x, query.x or body.x, not ${quoted(text)}`);
  }
  const isNamed = (part: Segment): boolean => typeof part !== 'string' && part.parameter === name;
  if (source === 'url' && !template.some(isNamed)) {
    throw faultAt(entry, `is ${quoted(text)}, but the template has no such parameter`);
  }
  return { source: source as ValuePath['source'], name };
}

function entriesOf(entry: Entry, what: string): Entry[] {
  if (entry.value instanceof Map && entry.value.size > 0) return [...entry.value.values()];
  throw faultAt(entry, `must hold ${what}, as "key: value"`);
}

function keysOf(parent: Entry, known: readonly string[]): Map<string, Entry> {
  const entries = entriesOf(parent, quoted(known[0]!));
  const unknown = entries.find(({ key }) => !known.includes(key));
  if (unknown) throw unknownKey(unknown, known);
  return new Map(entries.map((entry) => [entry.key, entry]));
}

function required(parent: Entry, keys: ReadonlyMap<string, Entry>, key: string): Entry {
  const entry = keys.get(key);
  if (!entry) throw faultAt(parent, `lacks "${key}"`);
  return entry;
}

function textOf(entry: Entry): string {
  if (typeof entry.value !== 'string') throw faultAt(entry, 'must be text here');
  if (entry.value === '') throw faultAt(entry, 'must not be empty');
  return entry.value;
}

function unknownKey(entry: Entry, known: readonly string[]): InputError {
  return faultAt(entry, `is an unknown key; known here: ${known.join(', ')}`);
}
