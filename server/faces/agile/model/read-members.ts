import { type Faults, quoted } from './faults.js';
import { DESCRIBING_KEYS, type Keys } from './keys.js';
import type { Method, ModelObject, Property, Signal, Slot } from './model.js';
import { findName } from './names.js';
import { SLOT_KEYS, TYPE_KEYS, type TypeReader } from './read-type.js';
import type { Entry, Word } from './tree.js';

const METHOD_KEYS = ['args', 'return', 'reference', 'busName', ...DESCRIBING_KEYS];
const PROPERTY_KEYS = [...SLOT_KEYS, 'access', 'events', 'busName'];
const ACCESS = ['r', 'w', 's'];
const ARGUMENTS = 'a map from names to types';
// D-Bus takes names of up to 255 characters, and a property's signal adds "Changed".
const PASCAL_CASE = /^[A-Z][A-Za-z0-9]{0,247}$/;
const BUS_MEMBER = /^[A-Za-z_]\w{0,254}$/;

type Members = Pick<ModelObject, 'properties' | 'methods' | 'signals'>;

/** Reads the members of one object. */
export class MemberReader {
  readonly #signals = new Map<string, Signal>();
  readonly #busNames = new Set<string>();
  readonly #faults: Faults;

  constructor(private readonly types: TypeReader) {
    this.#faults = types.faults;
  }

  read(members: Entry[], object: Keys): Members {
    for (const { key, at } of members) this.#checkCase({ text: key, at }, 'member');
    const signals = object.entries('signals', 'a map from names to arguments');
    for (const entry of signals) this.#declaredSignal(entry);
    const properties = members.filter((it) => !isMethod(it)).map((it) => this.#property(it));
    const receivers = new Set([...properties.map(({ name }) => name), ...this.#signals.keys()]);
    const methods = members.filter(isMethod).map((entry) => this.#method(entry, receivers));
    return { properties, methods, signals: [...this.#signals.values()] };
  }

  #declaredSignal(entry: Entry): void {
    const { key: name, at, value } = entry;
    this.#checkCase({ text: name, at }, 'signal');
    if (value.kind === 'list' || (value.kind === 'scalar' && value.value !== null)) {
      this.#faults.error(value.at, `the signal ${quoted(name)} must be ${ARGUMENTS}`);
    }
    const args = value.kind === 'map' ? this.types.slots([...value.entries.values()]) : [];
    this.#signals.set(name, { name, args });
  }

  #property(entry: Entry): Property {
    const keys = this.types.keysOf(entry, PROPERTY_KEYS);
    const slot = this.types.slot(keys);
    const access = this.#access(keys);
    const events = keys.words('events');
    for (const event of events) this.#checkCase(event, 'signal');
    const changed = access.includes('s') ? [`${slot.name}Changed`] : [];
    for (const name of [...changed, ...events.map(({ text }) => text)]) {
      const args = [{ name: 'value', at: slot.at, type: slot.type }];
      if (!this.#signals.has(name)) this.#signals.set(name, { name, args });
    }
    return { ...slot, access, busName: this.#busName(keys) };
  }

  #access(keys: Keys): string[] {
    const entry = keys.get('access');
    if (!entry) return ['r'];
    const { value } = entry;
    const items = value.kind === 'list' && value.items.length > 0 ? value.items : [undefined];
    const given = items.map((item) => (item?.kind === 'scalar' ? item.text : ''));
    for (const [index, letter] of given.entries()) {
      if (ACCESS.includes(letter)) continue;
      const what = `${letter && `${quoted(letter)} `}of ${quoted(keys.owner.key)}`;
      const { at } = items[index] ?? value;
      this.#faults.error(at, `bad access ${what}; it is a list of r, w and s, such as [r, s]`);
    }
    return ACCESS.filter((letter) => given.includes(letter));
  }

  #method(entry: Entry, receivers: ReadonlySet<string>): Method {
    const keys = this.types.keysOf(entry, METHOD_KEYS);
    const { result, updates } = this.#result(keys, receivers);
    const references = [...keys.words('reference'), ...updates];
    for (const { text, at } of references.filter(({ text }) => !receivers.has(text))) {
      const what = `${quoted(entry.key)} refers to ${quoted(text)}`;
      const hint = this.#faults.suggestion(text, receivers);
      this.#faults.warn(at, `${what}, which is no property or signal of its object${hint}`);
    }
    return {
      ...keys.described(),
      busName: this.#busName(keys),
      args: this.types.slots(keys.entries('args', ARGUMENTS)),
      result,
      updates: [...new Set(references.map(({ text }) => text))],
    };
  }

  #result(method: Keys, receivers: ReadonlySet<string>): { result?: Slot; updates: Word[] } {
    const entry = method.filled('return');
    if (!entry) {
      const { key, at } = method.owner;
      this.#faults.error(at, `the method ${quoted(key)} has no "return"; give a type, or void`);
      return { updates: [] };
    }
    const keys = this.types.keysOf({ ...entry, key: method.owner.key }, TYPE_KEYS);
    const type = keys.word('type')?.text;
    const references = keys.words('reference');
    if (type === 'void') return { updates: references };

    // Here a reference is either the type of the result, or what receives the updates.
    const isTypeOpen = !type || (type === 'Array' && !keys.filled('fields'));
    const isUpdate = ({ text }: Word): boolean => {
      const isType = findName(this.types.names, text) !== undefined;
      return isTypeOpen ? receivers.has(text) && !isType : receivers.has(text) || !isType;
    };
    const updates = references.filter(isUpdate);
    const referred = references.filter((word) => !isUpdate(word));
    if (!type && updates.length > 0 && referred.length === 0) return { updates };
    return { result: this.types.slot(keys, referred), updates };
  }

  #busName(keys: Keys): string {
    const given = keys.word('busName');
    if (given && !BUS_MEMBER.test(given.text)) {
      keys.refuse(keys.get('busName')!, 'a name of letters, digits and "_"');
    }
    const { text, at } = given ?? { text: keys.owner.key, at: keys.owner.at };
    if (this.#busNames.has(text)) this.#faults.error(at, `two members are named ${quoted(text)}`);
    this.#busNames.add(text);
    return text;
  }

  #checkCase({ text, at }: Word, kind: string): void {
    if (PASCAL_CASE.test(text)) return;
    const mended = text.replace(/(?:^|[^A-Za-z0-9])([A-Za-z0-9]?)/g, (_, first: string) =>
      first.toUpperCase(),
    );
    const hint = PASCAL_CASE.test(mended) ? `; did you mean ${quoted(mended)}?` : '';
    this.#faults.error(at, `the ${kind} ${quoted(text)} is not in PascalCase${hint}`);
  }
}

export function isMethod({ value }: Entry): boolean {
  return value.kind === 'map' && ['return', 'args', 'arguments'].some((k) => value.entries.has(k));
}
