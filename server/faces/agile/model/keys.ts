import { type Faults, quoted } from './faults.js';
import type { Described } from './model.js';
import { type Entry, isEmpty, plainValue, type Word } from './tree.js';

export const DESCRIBING_KEYS = ['description', 'example', 'tags'];

const SYNONYMS: Readonly<Record<string, string>> = { arguments: 'args', values: 'fields' };

/** The keys of one entry of a model. A value of the wrong shape is reported, and read as absent. */
export class Keys {
  readonly #entries = new Map<string, Entry>();

  constructor(
    readonly owner: Entry,
    given: Iterable<Entry>,
    allowed: readonly string[],
    private readonly faults: Faults,
  ) {
    for (const entry of given) {
      const key = Object.hasOwn(SYNONYMS, entry.key) ? SYNONYMS[entry.key]! : entry.key;
      const where = `${quoted(entry.key)} in ${quoted(owner.key)}`;
      const other = this.#entries.get(key);
      if (!allowed.includes(key)) {
        const hint = faults.suggestion(entry.key, allowed) || `; it takes ${allowed.join(', ')}`;
        faults.error(entry.at, `unknown key ${where}${hint}`);
      } else if (other) {
        faults.error(entry.at, `repeated key ${where}: it means the same as ${quoted(other.key)}`);
      } else this.#entries.set(key, entry);
    }
  }

  get(key: string): Entry | undefined {
    return this.#entries.get(key);
  }

  /** An entry that has a value. */
  filled(key: string): Entry | undefined {
    const entry = this.get(key);
    return entry && !isEmpty(entry.value) ? entry : undefined;
  }

  word(key: string): Word | undefined {
    const entry = this.filled(key);
    if (entry?.value.kind === 'scalar') return entry.value;
    if (entry) this.refuse(entry, 'text');
    return undefined;
  }

  /** A list of words, or a single one. */
  words(key: string): Word[] {
    const entry = this.filled(key);
    if (!entry) return [];
    const items = entry.value.kind === 'list' ? entry.value.items : [entry.value];
    const words = items.filter((item) => item.kind === 'scalar').filter(({ text }) => text !== '');
    if (words.length < items.length) this.refuse(entry, 'a list of names');
    return words;
  }

  texts(key: string): string[] {
    return [...new Set(this.words(key).map(({ text }) => text))];
  }

  entries(key: string, expected: string): Entry[] {
    const entry = this.filled(key);
    if (entry?.value.kind === 'map') return [...entry.value.entries.values()];
    const isEmptyList = entry?.value.kind === 'list' && entry.value.items.length === 0;
    if (entry && !isEmptyList) this.refuse(entry, expected);
    return [];
  }

  described(): Described {
    const example = this.get('example');
    return {
      name: this.owner.key,
      at: this.owner.at,
      description: this.word('description')?.text.trim(),
      example: example && plainValue(example.value),
      tags: this.get('tags') && this.texts('tags'),
    };
  }

  refuse({ key, value }: Entry, expected: string): void {
    this.faults.error(value.at, `${quoted(key)} of ${quoted(this.owner.key)} must be ${expected}`);
  }
}
