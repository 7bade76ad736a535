const NONE: readonly never[] = [];

/** Lists by key, for keys that mostly have one item. */
export class ListMap<Key, Item> {
  readonly #lists = new Map<Key, Item[]>();

  get isEmpty(): boolean {
    return this.#lists.size === 0;
  }

  get(key: Key): readonly Item[] {
    return this.#lists.get(key) ?? NONE;
  }

  add(key: Key, item: Item): void {
    const list = this.#lists.get(key);
    if (list) list.push(item);
    else this.#lists.set(key, [item]);
  }

  remove(key: Key, item: Item): void {
    const list = this.#lists.get(key)!;
    list.splice(list.indexOf(item), 1);
    if (list.length === 0) this.#lists.delete(key);
  }
}
