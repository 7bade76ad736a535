/** A binary heap, with the greatest item on top. */
export class Heap<Item> {
  readonly #items: Item[] = [];
  readonly #compare: (a: Item, b: Item) => number;

  constructor(compare: (a: Item, b: Item) => number) {
    this.#compare = compare;
  }

  get size(): number {
    return this.#items.length;
  }

  get top(): Item | undefined {
    return this.#items[0];
  }

  push(item: Item): void {
    const items = this.#items;
    let at = items.length;
    for (; at > 0 && this.#compare(items[(at - 1) >> 1]!, item) < 0; at = (at - 1) >> 1) {
      items[at] = items[(at - 1) >> 1]!;
    }
    items[at] = item;
  }

  /** There must be an item. */
  pop(): Item {
    const items = this.#items;
    const [top, last] = [items[0]!, items.pop()!];
    if (items.length === 0) return top;
    let at = 0;
    for (let child = 1; child < items.length; at = child, child = 2 * at + 1) {
      if (child + 1 < items.length && this.#compare(items[child + 1]!, items[child]!) > 0) child++;
      if (this.#compare(items[child]!, last) <= 0) break;
      items[at] = items[child]!;
    }
    items[at] = last;
    return top;
  }
}
