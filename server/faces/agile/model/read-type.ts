import { type Faults, quoted } from './faults.js';
import { DESCRIBING_KEYS, Keys } from './keys.js';
import { BASIC_SIGNATURES, type BasicName, type Slot, type Type } from './model.js';
import { findName, type Names } from './names.js';
import { type Entry, plainValue, type Word } from './tree.js';

const CONTAINERS = ['Object', 'Object*', 'Array', 'Array*', 'Enum'];
export const FORMAT_TYPES = [...Object.keys(BASIC_SIGNATURES), ...CONTAINERS];
export const TYPE_KEYS = ['type', 'fields', 'enum', 'reference', 'required', ...DESCRIBING_KEYS];
export const SLOT_KEYS = [...TYPE_KEYS, 'default'];

const FAULTY: Type = { kind: 'faulty' };

export class TypeReader {
  constructor(
    readonly names: Names,
    readonly faults: Faults,
  ) {}

  /** A bare name is short for `{type: name}`, and `[Name]` for a list of them. */
  keysOf(entry: Entry, allowed: readonly string[]): Keys {
    const { value } = entry;
    const given =
      value.kind === 'map'
        ? value.entries.values()
        : [{ ...entry, key: value.kind === 'list' ? 'reference' : 'type' }];
    return new Keys(entry, given, allowed, this.faults);
  }

  slots(entries: Entry[]): Slot[] {
    return entries.map((entry) => this.slot(this.keysOf(entry, SLOT_KEYS)));
  }

  slot(keys: Keys, references = keys.words('reference')): Slot {
    const type = this.#type(keys, references);
    const given = keys.get('default');
    return {
      ...keys.described(),
      type,
      default: given && { value: plainValue(given.value), at: given.value.at },
      required: this.#required(keys, type),
    };
  }

  #type(keys: Keys, references: Word[]): Type {
    const referred = references.map((word) => this.#named(word));
    const name = keys.word('type');
    const { key: owner, at } = keys.owner;
    if (keys.get('enum')) {
      if (name && !['Enum', 'String'].includes(name.text)) {
        this.faults.error(name.at, `${quoted(owner)} has "enum", so its type must be Enum`);
      }
      return this.#enum(keys, 'enum');
    }
    if (name?.text === 'Enum') return this.#enum(keys, 'fields');
    if (name && CONTAINERS.includes(name.text)) return this.#container(keys, name, referred);
    if (!name && referred.length === 0) {
      if (!keys.filled('type')) this.faults.error(at, `${quoted(owner)} has no "type"`);
      return FAULTY;
    }
    const isList = keys.get('reference')?.value.kind === 'list';
    const type = name ? this.#named(name) : isList ? arrayOf(referred, false) : referred[0]!;
    const fields = keys.get('fields');
    if (fields && type.kind !== 'faulty') {
      const what = `${quoted(fields.key)} of ${quoted(owner)}`;
      this.faults.error(fields.at, `${what} needs the type Object, Array or Enum`);
    }
    return type;
  }

  #container(keys: Keys, { text, at }: Word, referred: Type[]): Type {
    const isOpen = text.endsWith('*');
    const warnIfEmpty = (content: unknown[]): void => {
      if (isOpen || content.length > 0) return;
      const owner = quoted(keys.owner.key);
      this.faults.warn(at, `${owner} is an ${text} with no content; it is read as "${text}*"`);
    };
    if (text.startsWith('Array')) {
      const items = keys.filled('fields') ? this.#items(keys) : referred;
      warnIfEmpty(items);
      return arrayOf(items, isOpen);
    }
    const fields = this.slots(keys.entries('fields', 'a map from names to types'));
    if (!isOpen && fields.length === 0 && referred.length === 1) return referred[0]!;
    warnIfEmpty(fields);
    return { kind: 'record', fields, isOpen: isOpen || fields.length === 0 };
  }

  #items(keys: Keys): Type[] {
    const { value } = keys.get('fields')!;
    return (value.kind === 'list' ? value.items : [value]).map((item) => {
      const entry = { key: keys.owner.key, at: item.at, value: item };
      return this.slot(this.keysOf(entry, TYPE_KEYS)).type;
    });
  }

  #enum(keys: Keys, key: string): Type {
    const owner = quoted(keys.owner.key);
    const found = new Set<string>();
    for (const { text, at } of keys.words(key)) {
      if (found.has(text)) this.faults.error(at, `repeated key ${quoted(text)} in ${owner}`);
      found.add(text);
    }
    if (found.size > 0) return { kind: 'enum', keys: [...found] };
    this.faults.error(keys.owner.at, `the enum ${owner} is empty; list its keys in "${key}"`);
    return FAULTY;
  }

  #named({ text, at }: Word): Type {
    if (Object.hasOwn(BASIC_SIGNATURES, text)) return { kind: 'basic', name: text as BasicName };
    const found = findName(this.names, text);
    if (!found) {
      const hint =
        text === 'void'
          ? '; only a "return" can be void'
          : FORMAT_TYPES.includes(text)
            ? '; a "reference" names an object or a type of the model'
            : this.faults.suggestion(text, this.#candidates());
      this.faults.error(at, `unknown type ${quoted(text)}${hint}`);
      return FAULTY;
    }
    if (found.enumAt && found.enumAt.file !== at.file) {
      this.faults.warn(at, `the enum ${quoted(text)} is in another file, ${found.enumAt.file}`);
    }
    return { kind: found.kind, name: found.name };
  }

  *#candidates(): Generator<string> {
    yield* FORMAT_TYPES;
    yield* this.names.keys();
    yield 'void';
  }

  /** A list marks the fields that it names. */
  #required(keys: Keys, type: Type): boolean | undefined {
    const entry = keys.filled('required');
    if (!entry || type.kind === 'faulty') return undefined;
    const { value } = entry;
    if (value.kind === 'scalar' && typeof value.value === 'boolean') return value.value;
    if (value.kind !== 'list' || type.kind !== 'record') {
      keys.refuse(entry, 'true or false, or on an Object a list of its fields');
      return undefined;
    }
    const fields = new Map(type.fields.map((field) => [field.name, field]));
    for (const { text, at } of keys.words('required')) {
      const field = fields.get(text);
      if (field) field.required = true;
      else {
        const hint = this.faults.suggestion(text, fields.keys());
        this.faults.error(at, `${quoted(keys.owner.key)} has no field ${quoted(text)}${hint}`);
      }
    }
    return undefined;
  }
}

function arrayOf(items: Type[], isStarred: boolean): Type {
  const nameOf = (type: Type): unknown => ('name' in type ? type.name : type);
  const distinct = [...new Map(items.map((item) => [nameOf(item), item])).values()];
  return { kind: 'array', items: distinct, isOpen: isStarred || distinct.length !== 1 };
}
