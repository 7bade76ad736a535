interface Waiter {
  wake: () => void;
  next?: Waiter;
}

interface Group {
  used: number;
  first?: Waiter;
  last?: Waiter;
}

/** Limits how many tasks of each group run at once. The others wait their turn. */
export class Slots {
  readonly #perGroup: number;
  readonly #groups = new Map<string, Group>();

  constructor(perGroup: number) {
    this.#perGroup = perGroup;
  }

  async use<T>(name: string, task: () => Promise<T>): Promise<T> {
    const group = this.#groups.get(name) ?? { used: 0 };
    this.#groups.set(name, group);
    if (group.used < this.#perGroup) group.used++;
    else await new Promise<void>((wake) => append(group, { wake }));
    try {
      return await task();
    } finally {
      const { first } = group;
      if (first) {
        group.first = first.next;
        first.wake();
      } else if (--group.used === 0) this.#groups.delete(name);
    }
  }
}

function append(group: Group, waiter: Waiter): void {
  if (group.first && group.last) group.last.next = waiter;
  else group.first = waiter;
  group.last = waiter;
}
