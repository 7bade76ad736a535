import { checkDefaults } from './check-defaults.js';
import { checkStructure } from './check-structure.js';
import { type Fault, Faults, placeText, quoted } from './faults.js';
import type { Model, ModelObject, NamedType } from './model.js';
import type { Declaration, Names } from './names.js';
import { parseYaml } from './parse-yaml.js';
import { readObject } from './read-object.js';
import { FORMAT_TYPES, TYPE_KEYS, TypeReader } from './read-type.js';
import type { Entry } from './tree.js';

export interface ModelFile {
  name: string;
  text: string;
}

export interface Reading {
  /** Absent if any fault is an error. */
  model?: Model;
  faults: Fault[];
}

interface TopEntry extends Entry {
  /** Bad YAML lends its names, so that their users are not blamed too, and is read no further. */
  isSound: boolean;
}

/** Reads the files as one model, which may use the names of `known` or define them anew. */
export function readModel(files: readonly ModelFile[], known?: Model): Reading {
  const faults = new Faults();
  const entries = topEntries(files, faults);
  const reader = new TypeReader(namesOf(entries, known), faults);
  const objects = new Map<string, ModelObject>();
  const types = new Map<string, NamedType>();
  for (const entry of entries.filter(({ isSound }) => isSound)) {
    if (isType(entry)) {
      const keys = reader.keysOf(entry, [...TYPE_KEYS, 'group']);
      types.set(entry.key, { ...reader.slot(keys), groups: keys.texts('group') });
    } else {
      const object = readObject(entry, reader);
      if (object) objects.set(entry.key, object);
    }
  }
  const model = { objects, types, knownTypes: new Map([...(known?.types ?? []), ...types]) };
  checkDefaults(model, checkStructure(model, faults), faults);
  checkRoutes(entries, faults);
  const found = faults.inOrder();
  return { model: found.some(({ isError }) => isError) ? undefined : model, faults: found };
}

function topEntries(files: readonly ModelFile[], faults: Faults): TopEntry[] {
  const entries = new Map<string, TopEntry>();
  const aliased = { values: 0, characters: 0 };
  for (const { name, text } of files) {
    const { tree, isSound } = parseYaml(name, text, aliased, faults);
    if (tree?.kind !== 'map') {
      const at = tree?.at ?? { file: name, line: 1, column: 1 };
      const cause = tree ? 'a model must be a map' : 'the file is empty; a model is a map';
      if (isSound) faults.error(at, `${cause} of objects and types`);
      continue;
    }
    for (const entry of tree.entries.values()) {
      const { key, at } = entry;
      const first = entries.get(key);
      if (first) faults.error(at, `repeated key ${quoted(key)}, first at ${placeText(first.at)}`);
      else if (key === 'void' || FORMAT_TYPES.includes(key)) {
        faults.error(at, `${quoted(key)} is a type of the format; choose another name`);
      } else entries.set(key, { ...entry, isSound });
    }
  }
  return [...entries.values()];
}

function namesOf(entries: Entry[], known?: Model): Names {
  const names = new Map<string, Declaration>();
  for (const name of known?.types.keys() ?? []) names.set(name, { name, kind: 'named' });
  for (const name of known?.objects.keys() ?? []) names.set(name, { name, kind: 'object' });
  for (const entry of entries) {
    const kind = isType(entry) ? 'named' : 'object';
    names.set(entry.key, { name: entry.key, kind, enumAt: isEnum(entry) ? entry.at : undefined });
  }
  return names;
}

/** Objects may share a path; of an operation that two of them have, only one can be exported. */
function checkRoutes(entries: Entry[], faults: Faults): void {
  const seen = new Map<string, Entry>();
  for (const path of entries.flatMap((entry) => childrenOf(childOf(entry, 'http')))) {
    for (const operation of childrenOf(path).filter(({ key }) => key !== 'parameters')) {
      const route = `${operation.key} ${path.key}`;
      const first = seen.get(route);
      if (first) {
        const message = `repeated key ${quoted(route)}, first at ${placeText(first.at)}`;
        faults.warn(operation.at, `${message}; the last one holds`);
      } else seen.set(route, operation);
    }
  }
}

function isType(entry: Entry): boolean {
  return (childOf(entry, 'type') ?? childOf(entry, 'enum')) !== undefined;
}

function isEnum(entry: Entry): boolean {
  const type = childOf(entry, 'type')?.value;
  return childOf(entry, 'enum') !== undefined || (type?.kind === 'scalar' && type.text === 'Enum');
}

function childOf({ value }: Entry, key: string): Entry | undefined {
  return value.kind === 'map' ? value.entries.get(key) : undefined;
}

function childrenOf(entry?: Entry): Entry[] {
  return entry?.value.kind === 'map' ? [...entry.value.entries.values()] : [];
}
