import { finite } from './operators.js';

interface Node {
  readonly key: string | number;
  readonly value: number;
  /** How often its key was added. */
  copies: number;
  // Of the node and all below it.
  count: number;
  sum: number;
  /** The sum of the squared distances from the mean. */
  squares: number;
  min: number;
  max: number;
}

/**
 * The values that an aggregate is taken over. They lie in a tree of the shape of a binary heap, so a
 * change costs the logarithm of their count. Nothing is subtracted from a sum, so a huge value leaves
 * no rounding error behind when it goes.
 */
export class Bag {
  readonly #nodes: Node[] = [];
  readonly #places = new Map<Node['key'], number>();

  get whole(): Readonly<Node> | undefined {
    return this.#nodes[0];
  }

  /** A key counts once, however often it is added. */
  add(key: Node['key'], value: number): void {
    const place = this.#places.get(key);
    if (place !== undefined) return void this.#nodes[place]!.copies++;
    const node = { key, value, copies: 1, count: 0, sum: 0, squares: 0, min: 0, max: 0 };
    this.#put(node, this.#nodes.length);
  }

  remove(key: Node['key']): void {
    const place = this.#places.get(key)!;
    if (--this.#nodes[place]!.copies > 0) return;
    this.#places.delete(key);
    const last = this.#nodes.pop()!;
    this.#refresh((this.#nodes.length - 1) >> 1);
    if (place < this.#nodes.length) this.#put(last, place);
  }

  #put(node: Node, place: number): void {
    this.#nodes[place] = node;
    this.#places.set(node.key, place);
    this.#refresh(place);
  }

  #refresh(from: number): void {
    for (let place = from; place >= 0; place = (place - 1) >> 1) {
      const node = this.#nodes[place]!;
      node.count = 1;
      node.squares = 0;
      node.sum = node.min = node.max = node.value;
      absorb(node, this.#nodes[2 * place + 1]);
      absorb(node, this.#nodes[2 * place + 2]);
    }
  }
}

/** The squares are merged by the pairwise formula of Chan, Golub and LeVeque. */
function absorb(node: Node, child: Node | undefined): void {
  if (!child) return;
  const count = node.count + child.count;
  const gap = child.sum / child.count - node.sum / node.count;
  node.squares += child.squares + (gap * gap * node.count * child.count) / count;
  node.count = count;
  node.sum += child.sum;
  node.min = Math.min(node.min, child.min);
  node.max = Math.max(node.max, child.max);
}

export type Statistic = (bag: Bag) => number | null;

const statistic =
  (of: (whole: Readonly<Node>) => number): Statistic =>
  ({ whole }) =>
    whole ? finite(of(whole)) : null;

export const STATISTICS = {
  count: ({ whole }: Bag): number => whole?.count ?? 0,
  sum: statistic(({ sum }) => sum),
  avg: statistic(({ sum, count }) => sum / count),
  min: statistic(({ min }) => min),
  max: statistic(({ max }) => max),
  stddev: statistic(({ squares, count }) => Math.sqrt(squares / (count - 1))),
};

export const UNI_FIELDS = new Map<string, Statistic>([
  ['datapoints', STATISTICS.count],
  ['total', STATISTICS.sum],
  ['average', STATISTICS.avg],
  ['variance', statistic(({ squares, count }) => squares / (count - 1))],
  ['stddev', STATISTICS.stddev],
  ['stddevpa', statistic(({ squares, count }) => Math.sqrt(squares / count))],
]);
