/** A map that keeps the entries that were set last. They iterate oldest first. */
export class RecentMap<Value> extends Map<string, Value> {
  readonly #maxSize: number;

  constructor(maxSize: number) {
    super();
    this.#maxSize = maxSize;
  }

  override set(key: string, value: Value): this {
    this.delete(key);
    if (this.size >= this.#maxSize) this.delete(this.keys().next().value as string);
    return super.set(key, value);
  }
}
