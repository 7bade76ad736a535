import { type Faults, quoted } from './faults.js';
import { DESCRIBING_KEYS, Keys } from './keys.js';
import type { ModelObject } from './model.js';
import { findName } from './names.js';
import { isMethod, MemberReader } from './read-members.js';
import { FORMAT_TYPES, type TypeReader } from './read-type.js';
import { type Entry, isEmpty, plainValue } from './tree.js';

const OBJECT_KEYS = ['group', 'http', 'dbus', 'busName', 'signals', ...DESCRIBING_KEYS];
/** The name of a D-Bus interface. It also names a file, so it can hold no path. */
const DOTTED_NAME = /^(?=.{1,250}$)[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)+$/;
const DOTTED = 'a dotted name, such as org.example.Lamp';

export function readObject(entry: Entry, types: TypeReader): ModelObject | undefined {
  const { faults } = types;
  const { key: name, at, value } = entry;
  if (!DOTTED_NAME.test(name)) {
    const cure = name.includes('.') ? '' : '; a type needs "type" or "enum"';
    faults.error(at, `the object ${quoted(name)} must have ${DOTTED}${cure}`);
    return undefined;
  }
  if (value.kind !== 'map' && !isEmpty(value)) {
    faults.error(value.at, `the object ${quoted(name)} must be a map of its members`);
  }
  const entries = value.kind === 'map' ? [...value.entries.values()] : [];
  const members = new Set(entries.filter((it) => isMember(it, types)));
  const others = entries.filter((it) => !members.has(it));
  const keys = new Keys(entry, others, OBJECT_KEYS, faults);
  const busName = keys.word('busName')?.text;
  if (busName !== undefined && !DOTTED_NAME.test(busName))
    keys.refuse(keys.get('busName')!, DOTTED);
  return {
    ...keys.described(),
    busName: busName ?? name,
    groups: keys.texts('group'),
    http: httpPaths(keys, faults),
    dbus: busPaths(keys),
    ...new MemberReader(types).read([...members], keys),
  };
}

/** In lower case, what has a type or a result is a misspelt member; the rest is a misspelt key. */
function isMember(entry: Entry, { names }: TypeReader): boolean {
  const { key, value } = entry;
  if (OBJECT_KEYS.includes(key)) return false;
  if (!/^[a-z]/.test(key) || isMethod(entry)) return true;
  if (value.kind === 'map') return ['type', 'enum', 'reference'].some((k) => value.entries.has(k));
  if (value.kind === 'list') return false;
  return FORMAT_TYPES.includes(value.text) || findName(names, value.text) !== undefined;
}

function httpPaths(keys: Keys, faults: Faults): ModelObject['http'] {
  const paths: ModelObject['http'] = {};
  for (const { key, at, value } of keys.entries('http', 'a map of Swagger 2.0 paths')) {
    if (key.startsWith('/') && value.kind === 'map') {
      paths[key] = plainValue(value) as Record<string, unknown>;
    } else faults.error(at, `the path ${quoted(key)} must start with "/" and hold its operations`);
  }
  return paths;
}

function busPaths(keys: Keys): ModelObject['dbus'] {
  const paths: [string, string][] = [];
  for (const entry of keys.entries('dbus', 'a map, such as {name: /org/example/Lamp}')) {
    const { key, value } = entry;
    if (value.kind === 'scalar' && value.text.startsWith('/')) paths.push([key, value.text]);
    else keys.refuse(entry, 'an object path, such as /org/example/Lamp');
  }
  return Object.fromEntries(paths);
}
