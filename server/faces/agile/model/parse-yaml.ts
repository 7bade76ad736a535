import { Composer, isAlias, isMap, isSeq, Lexer, LineCounter, Parser } from 'yaml';
import type { CST, ParsedNode, YAMLMap } from 'yaml';
import { type Faults, quoted } from './faults.js';
import type { Place } from './model.js';
import type { Entry, Tree } from './tree.js';

const MAX_NESTING = 64;
const MAX_ALIASED_VALUES = 20_000;
const MAX_ALIASED_CHARACTERS = 1_000_000;
const MAX_STRAY_TOKENS = 100;
// Whatever version a file declares: no dates, sets or pairs. Repeated keys and `<<` are read here.
const PLAIN_DATA = { schema: 'core', resolveKnownTags: false, merge: false, uniqueKeys: false };
const TOO_DEEP = `the YAML is nested more than ${MAX_NESTING} levels deep`;

export interface ParsedFile {
  /** Of bad YAML, it is the parser's guess. */
  tree?: Tree;
  isSound: boolean;
}

/** What the aliases of a model stand for, in all its files. */
export interface Aliased {
  values: number;
  characters: number;
}

type PlaceOf = (offset: number) => Place;

/** Ends the reading of a file. */
class Refusal extends Error {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

export function parseYaml(
  file: string,
  source: string,
  aliased: Aliased,
  faults: Faults,
): ParsedFile {
  const text = source.replace(/\r\n?/g, '\n');
  const lines = new LineCounter();
  const placeOf: PlaceOf = (offset) => {
    const { line, col } = lines.linePos(offset);
    return { file, line, column: col };
  };
  try {
    const composer = new Composer(PLAIN_DATA);
    const documents = [...composer.compose(tokensOf(text, lines), true, text.length)];
    const errors = documents.flatMap((document) => [...document.errors, ...document.warnings]);
    if (errors.length > 0) refusePasted(text);
    // What follows the first fault of a line is mostly its echo.
    const faultyLines = new Set<number>();
    for (const { pos, message } of errors) {
      const at = placeOf(pos[0]);
      if (!faultyLines.has(at.line)) faults.error(at, `bad YAML: ${message.slice(0, 200)}`);
      faultyLines.add(at.line);
    }
    const [first, second] = documents
      .map(({ contents }) => contents)
      .filter((node) => node && node.range[1] > node.range[0]);
    if (second && errors.length === 0) {
      faults.error(placeOf(second.range[0]), 'a second YAML document; a file holds only one');
    }
    const tree = first ? new TreeBuilder(placeOf, aliased, faults).build(first, 0, []) : undefined;
    return { tree, isSound: errors.length === 0 };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    faults.error(placeOf(error.offset), error.message);
    return { isSound: false };
  }
}

/** What comes along when a model is copied from a page, and the parser blames on something else. */
function refusePasted(text: string): void {
  const fence = text.search(/^```/m);
  if (fence >= 0) throw new Refusal(fence, 'bad YAML: a Markdown fence; remove this line');
  const space = text.search(/^ *\u00A0|:\u00A0/m);
  if (space < 0) return;
  throw new Refusal(text.indexOf('\u00A0', space), 'bad YAML: a no-break space; type a plain one');
}

/** Stops at deep nesting before the composer, which recurses, comes to see it. */
function* tokensOf(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  let strayTokens = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === 'error' && ++strayTokens === MAX_STRAY_TOKENS) return;
    }
    // The stack also holds the document, and a scalar.
    if (parser.stack.length > MAX_NESTING + 2) throw new Refusal(parser.offset, TOO_DEEP);
  }
  yield* parser.end();
}

class TreeBuilder {
  readonly #anchors = new Map<string, Tree>();

  constructor(
    private readonly placeOf: PlaceOf,
    private readonly aliased: Aliased,
    private readonly faults: Faults,
  ) {}

  /** `path` has the keys that lead to the node, and `near` is where an absent one would be. */
  build(node: ParsedNode | null, near: number, path: string[]): Tree {
    if (!node) return { kind: 'scalar', at: this.placeOf(near), value: null, text: '' };
    const offset = node.range[0];
    if (isAlias(node)) {
      const target = this.#anchors.get(node.source);
      if (!target) {
        const name = quoted(`*${node.source}`);
        throw new Refusal(offset, `bad YAML: the alias ${name} follows no finished anchor`);
      }
      this.#charge(target, offset, path.length);
      return target;
    }
    const at = this.placeOf(offset);
    let tree: Tree;
    if (isMap(node)) tree = { kind: 'map', at, entries: this.#entries(node, path) };
    else if (isSeq(node)) {
      const items = node.items.map((item) => this.build(item, offset, [...path, '']));
      tree = { kind: 'list', at, items };
    } else tree = { kind: 'scalar', at, value: node.value, text: node.source };
    if (node.anchor) this.#anchors.set(node.anchor, tree);
    return tree;
  }

  #entries(node: YAMLMap.Parsed, path: string[]): Map<string, Entry> {
    const entries = new Map<string, Entry>();
    const written = new Map<string, Place>();
    for (const pair of node.items) {
      const offset = pair.key?.range[0] ?? node.range[0];
      const name = this.build(pair.key, offset, path);
      if (name.kind !== 'scalar') {
        this.faults.error(name.at, 'a key must be a name, not a list or a map');
        continue;
      }
      const { text: key, at } = name;
      const value = this.build(pair.value, offset, [...path, key]);
      const merged = value.kind === 'list' ? value.items : [value];
      if (key === '<<' && merged.every((map) => map.kind === 'map')) {
        for (const entry of merged.flatMap((map) => [...map.entries.values()])) {
          if (!entries.has(entry.key)) entries.set(entry.key, entry);
        }
        continue;
      }
      const first = written.get(key);
      if (first) {
        const message = `repeated key ${quoted(key)}, first on line ${first.line}`;
        if (path[1] === 'http') this.faults.warn(at, `${message}; the last one holds`);
        else this.faults.error(at, message);
      } else written.set(key, at);
      entries.set(key, { key, at, value });
    }
    return entries;
  }

  /** Counts an alias as all that it stands for. */
  #charge(tree: Tree, offset: number, depth: number): void {
    if (depth > MAX_NESTING) throw new Refusal(offset, TOO_DEEP);
    if (tree.kind === 'scalar') this.aliased.characters += tree.text.length;
    if (++this.aliased.values > MAX_ALIASED_VALUES) {
      throw new Refusal(offset, `aliases stand for more than ${MAX_ALIASED_VALUES} values`);
    }
    if (this.aliased.characters > MAX_ALIASED_CHARACTERS) {
      throw new Refusal(offset, `aliases stand for more than ${MAX_ALIASED_CHARACTERS} characters`);
    }
    if (tree.kind === 'list') for (const item of tree.items) this.#charge(item, offset, depth + 1);
    if (tree.kind !== 'map') return;
    for (const { key, value } of tree.entries.values()) {
      this.aliased.characters += key.length;
      this.#charge(value, offset, depth + 1);
    }
  }
}
