import { invalidValue } from '../errors.js';
import { Stored, type StoredOptions } from '../stored.js';

const MAX_ITEMS = 16;

/** Appenders or loggers: a stored set, under changes that last until a restart. */
export class Layered<Item extends { name: string }> {
  /** Those in force. */
  live: readonly Item[] = [];
  readonly #stored: Stored<readonly Item[]>;
  /** By name; `undefined` hides a stored one. */
  readonly #transient = new Map<string, Item | undefined>();
  readonly #onChange: () => void;

  constructor(
    options: Pick<StoredOptions<never, never>, 'store' | 'collection' | 'noun'>,
    onChange: () => void,
  ) {
    this.#onChange = onChange;
    this.#stored = new Stored<readonly Item[]>({ ...options, empty: [], compile: (all) => all });
    this.#stored.onChange(() => this.#derive());
  }

  restore(): Promise<void> {
    return this.#stored.restore();
  }

  list(isTransient: boolean): readonly Item[] {
    return isTransient ? this.live : this.#stored.value;
  }

  putTransient(item: Item): void {
    checkRoom(this.live, item);
    this.#transient.set(item.name, item);
    this.#derive();
  }

  /** @param check sees the stored set, and may throw */
  async putStored(item: Item, check: (items: readonly Item[]) => void): Promise<void> {
    await this.#stored.change((items) => {
      check(items);
      checkRoom(items, item);
      return [...items.filter(({ name }) => name !== item.name), item];
    });
    this.#transient.delete(item.name);
    this.#derive();
  }

  async remove(names: readonly string[], isTransient: boolean): Promise<void> {
    if (!isTransient) {
      await this.#stored.change((items) => items.filter(({ name }) => !names.includes(name)));
    }
    for (const name of names) {
      const isStored = this.#stored.value.some((item) => item.name === name);
      if (isStored) this.#transient.set(name, undefined);
      else this.#transient.delete(name);
    }
    this.#derive();
  }

  #derive(): void {
    const stored = this.#stored.value.map((item) => [item.name, item] as const);
    this.live = [...new Map([...stored, ...this.#transient]).values()].flatMap(
      (item) => item ?? [],
    );
    this.#onChange();
  }
}

function checkRoom(items: readonly { name: string }[], { name }: { name: string }): void {
  if (items.filter((item) => item.name !== name).length < MAX_ITEMS) return;
  throw invalidValue(`There is room for ${MAX_ITEMS}; remove one before you add ${name}`);
}
