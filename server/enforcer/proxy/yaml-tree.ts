import { isAlias, isMap, isScalar, isSeq, LineCounter, type ParsedNode, parseDocument } from 'yaml';
import { InputError } from '../../support/errors.js';

const MAX_DEPTH = 32;
/** With aliases written out. */
const MAX_VALUES = 200_000;
const MAX_SHOWN_LENGTH = 100;

/** A value with the line and the key that it stands under. Every scalar is text, as it is written. */
export interface Entry {
  key: string;
  line: number;
  value: string | Entry[] | Map<string, Entry>;
}

export type Place = Pick<Entry, 'key' | 'line'>;

export const quoted = (text: string): string => JSON.stringify(text.slice(0, MAX_SHOWN_LENGTH));

export function faultAt({ key, line }: Place, fault: string): InputError {
  return new InputError(`line ${line}: ${key ? quoted(key) : 'the file'} ${fault}`);
}

/** Throws an `InputError` that starts with the line. */
export function parseYamlTree(source: string): Entry {
  const text = source.replace(/\r\n?/g, '\n');
  const lines = text.split('\n');
  const placeOf = (line: number): Place => ({
    key: /^\s*([^\s:#]+):/.exec(lines[line - 1] ?? '')?.[1] ?? '',
    line,
  });
  // Text that is copied from a web page has them, and YAML takes them for letters.
  const pasted = lines.findIndex((line) => /^[^#]*\u00a0/.test(line));
  if (pasted >= 0) throw faultAt(placeOf(pasted + 1), 'has a no-break space; use a plain one');

  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  // The library's own check of keys takes quadratic time, and does not name the key.
  const options = { lineCounter, schema: 'failsafe', uniqueKeys: false, prettyErrors: false };
  const { contents, errors, warnings } = parseDocument(text, options);

  const [problem] = [...errors, ...warnings];
  if (problem) {
    const place = placeOf(lineAt(problem.pos[0]));
    const cause = problem.code === 'MULTIPLE_DOCS' ? 'a second document starts' : problem.message;
    throw faultAt(place, `is not valid YAML: ${cause.slice(0, MAX_SHOWN_LENGTH)}`);
  }
  return new TreeBuilder(lineAt).entry(contents, { key: '', line: 1 }, 0);
}

class TreeBuilder {
  readonly #lineAt: (offset: number) => number;
  readonly #anchors = new Map<string, { value: Entry['value']; size: number }>();
  #size = 0;

  constructor(lineAt: (offset: number) => number) {
    this.#lineAt = lineAt;
  }

  entry(node: ParsedNode | null, place: Place, depth: number): Entry {
    if (depth > MAX_DEPTH) throw faultAt(place, `is nested more than ${MAX_DEPTH} levels deep`);
    const before = this.#size++;
    const value = this.#value(node, place, depth);
    if (this.#size > MAX_VALUES) {
      throw faultAt(place, `passes the limit of ${MAX_VALUES} values, with aliases written out`);
    }
    if (node?.anchor) this.#anchors.set(node.anchor, { value, size: this.#size - before });
    return { ...place, value };
  }

  #value(node: ParsedNode | null, place: Place, depth: number): Entry['value'] {
    if (isAlias(node)) {
      const anchored = this.#anchors.get(node.source);
      if (!anchored) throw faultAt(place, `has the alias ${quoted(node.source)} before its anchor`);
      this.#size += anchored.size;
      return anchored.value;
    }
    if (isSeq(node)) {
      return node.items.map((item) =>
        this.entry(item, { key: place.key, line: this.#lineAt(item.range[0]) }, depth + 1),
      );
    }
    if (!isMap(node)) return node?.source ?? '';

    const entries = new Map<string, Entry>();
    for (const { key, value } of node.items) {
      const line = this.#lineAt(key.range[0]);
      if (!isScalar(key)) throw faultAt({ ...place, line }, 'has a key that is not text');
      const entry = this.entry(value, { key: key.source, line }, depth + 1);
      const earlier = entries.get(entry.key);
      if (earlier) throw faultAt(entry, `is given twice, first in line ${earlier.line}`);
      entries.set(entry.key, entry);
    }
    return withMerged(entries);
  }
}

/** `<<: *anchor` adds the keys that a mapping does not have itself. */
function withMerged(entries: Map<string, Entry>): Map<string, Entry> {
  const merge = entries.get('<<');
  if (!merge) return entries;
  entries.delete('<<');
  for (const { value } of Array.isArray(merge.value) ? merge.value : [merge]) {
    if (!(value instanceof Map)) throw faultAt(merge, 'must name a mapping, or a list of them');
    for (const [key, entry] of value) if (!entries.has(key)) entries.set(key, entry);
  }
  return entries;
}
