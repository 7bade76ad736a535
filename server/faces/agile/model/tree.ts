// YAML in which every key and value knows its place.
import type { Place } from './model.js';

export type Tree =
  | { kind: 'scalar'; at: Place; value: unknown; text: string }
  | { kind: 'list'; at: Place; items: Tree[] }
  | { kind: 'map'; at: Place; entries: Map<string, Entry> };

export interface Entry {
  key: string;
  at: Place;
  value: Tree;
}

export interface Word {
  text: string;
  at: Place;
}

export function isEmpty(tree: Tree): boolean {
  return tree.kind === 'scalar' && tree.value === null;
}

export function plainValue(tree: Tree): unknown {
  if (tree.kind === 'scalar') return tree.value;
  if (tree.kind === 'list') return tree.items.map(plainValue);
  return Object.fromEntries([...tree.entries].map(([key, { value }]) => [key, plainValue(value)]));
}
