import type { EntityKey } from '../../../db/context-records.js';
import { matchesAll } from '../pattern.js';
import { Memory, PatternSet } from './pattern-set.js';
import type { Subscription } from './record.js';

/** One text, or those that a pattern matches; with neither, any. */
type Test = readonly [exact: string | undefined, pattern?: string];

type Watching = Pick<Subscription, 'id' | 'service' | 'servicePath' | 'subject'>;

/** The subscriptions that pass the same tests so far. Its maps are made when they are needed. */
class Node {
  any: Node | undefined;
  byText: Map<string, Node> | undefined;
  byPattern: Map<string, Node> | undefined;
  patterns: PatternSet | undefined;
  /** At the last level. */
  ids: Set<string> | undefined;

  get isEmpty(): boolean {
    return !this.any && !this.byText?.size && !this.byPattern?.size && !this.ids?.size;
  }
}

/**
 * Finds the subscriptions that watch a change, and looks at no other. It is a tree whose levels are
 * the tenant, the service path, the type, the id and the attribute.
 */
export class WatchIndex {
  readonly #root = new Node();
  readonly #memory = new Memory();

  add(subscription: Watching): void {
    for (const tests of waysOf(subscription)) {
      const leaf = tests.reduce((node, test) => this.#grow(node, test), this.#root);
      (leaf.ids ??= new Set()).add(subscription.id);
    }
  }

  delete(subscription: Watching): void {
    for (const tests of waysOf(subscription)) prune(this.#root, tests, subscription.id);
  }

  /** The ids of those that watch the entity, and any or one of these attributes. */
  watchers(entity: EntityKey, changed: readonly { name: string }[]): Set<string> | undefined {
    let ids: Set<string> | undefined;
    for (const leaf of this.#leaves(entity, changed)) {
      for (const id of leaf) (ids ??= new Set()).add(id);
    }
    return ids;
  }

  /** The work of `watchers`: a subscription counts once for each way in which it matches. */
  countMatches(entity: EntityKey, changed: readonly { name: string }[]): number {
    return this.#leaves(entity, changed).reduce((sum, { size }) => sum + size, 0);
  }

  #leaves(entity: EntityKey, changed: readonly { name: string }[]): Set<string>[] {
    const tenant = this.#root.byText?.get(entity.service);
    if (!tenant) return [];
    const nodes = below(below(below([tenant], `${entity.servicePath}/`), entity.type), entity.id);
    const leaves = [];
    for (const { any, byText } of nodes) {
      if (any?.ids) leaves.push(any.ids);
      for (const { name } of byText ? changed : []) {
        const ids = byText!.get(name)?.ids;
        if (ids) leaves.push(ids);
      }
    }
    return leaves;
  }

  #grow(node: Node, test: Test): Node {
    const known = childOf(node, test);
    if (known) return known;
    const [exact, pattern] = test;
    const child = new Node();
    if (exact !== undefined) {
      (node.byText ??= new Map()).set(exact, child);
    } else if (pattern === undefined) {
      node.any = child;
    } else {
      (node.byPattern ??= new Map()).set(pattern, child);
      (node.patterns ??= new PatternSet(this.#memory)).add(pattern);
    }
    return child;
  }
}

function* waysOf({ service, servicePath, subject }: Watching): Generator<Test[]> {
  const attributes = subject.watched.length > 0 ? subject.watched : [undefined];
  const path: Test = servicePath.endsWith('/#')
    ? testOf(undefined, servicePath === '/#' ? undefined : `^${servicePath.slice(0, -1)}`)
    : [`${servicePath}/`];
  for (const { id, idPattern, type, typePattern } of subject.entities) {
    const tests = [[service] as const, path, testOf(type, typePattern), testOf(id, idPattern)];
    for (const name of attributes) yield [...tests, [name]];
  }
}

function testOf(exact: string | undefined, pattern: string | undefined): Test {
  return pattern === undefined || matchesAll(pattern) ? [exact] : [exact, pattern];
}

function childOf(node: Node, [exact, pattern]: Test): Node | undefined {
  if (exact !== undefined) return node.byText?.get(exact);
  return pattern === undefined ? node.any : node.byPattern?.get(pattern);
}

function below(nodes: readonly Node[], text: string): Node[] {
  const found = [];
  for (const { any, byText, byPattern, patterns } of nodes) {
    const exact = byText?.get(text);
    if (any) found.push(any);
    if (exact) found.push(exact);
    for (const { pattern } of patterns?.matching(text) ?? []) {
      const child = byPattern!.get(pattern);
      if (child) found.push(child);
    }
  }
  return found;
}

function prune(node: Node, [test, ...rest]: readonly Test[], id: string): void {
  if (!test) return void node.ids?.delete(id);
  const child = childOf(node, test);
  if (!child) return;
  prune(child, rest, id);
  if (!child.isEmpty) return;
  const [exact, pattern] = test;
  if (exact !== undefined) {
    node.byText!.delete(exact);
  } else if (pattern === undefined) {
    node.any = undefined;
  } else {
    node.byPattern!.delete(pattern);
    node.patterns!.delete(pattern);
    if (node.byPattern!.size === 0) node.patterns = undefined;
  }
}
