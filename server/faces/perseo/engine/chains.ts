import type { Cause } from '../../../context/cause.js';

const MAX_DEPTH = 20;
const MAX_ACTIONS = 10_000;
const GENERATION_SIZE = 10_000;
/** Leaves room for the depth where a correlator comes back over HTTP, and is cut. */
const MAX_ROOT_LENGTH = 200;

interface Chain {
  /** What began it, while that is known. */
  readonly origin?: WeakRef<Cause>;
  actions: number;
  isLogged?: true;
}

export type Link = { correlator: string } | { refusal: string; isNew: boolean };

/** Follows actions that cause each other by their correlator. It forgets those long at rest. */
export class Chains {
  #young = new Map<string, Chain>();
  #old = new Map<string, Chain>();

  /** Counts one more action of that cause, unless its chain is to stop. */
  extend(service: string, cause: Cause): Link {
    const { correlator } = cause;
    const depth = Number(/; *perseocep=(\d+)/.exec(correlator)?.[1] ?? 0);
    const root = correlator.replace(/; *(perseocep|cbnotif)=\d+/g, '').slice(0, MAX_ROOT_LENGTH);
    const key = `${service} ${root}`;
    let chain = this.#young.get(key) ?? this.#old.get(key) ?? { actions: 0 };
    // A client may send the same correlator with all its requests.
    if (depth === 0 && chain.origin?.deref() !== cause) {
      chain = { origin: new WeakRef(cause), actions: 0 };
    }
    if (this.#young.size >= GENERATION_SIZE) {
      [this.#old, this.#young] = [this.#young, new Map<string, Chain>()];
    }
    this.#young.set(key, chain);
    if (depth === 0 || (depth < MAX_DEPTH && chain.actions < MAX_ACTIONS)) {
      // What a request itself causes is no loop, however much it is.
      if (depth > 0) chain.actions++;
      return { correlator: `${root}; perseocep=${depth + 1}` };
    }
    const limit = depth < MAX_DEPTH ? `after ${MAX_ACTIONS} actions` : `at depth ${MAX_DEPTH}`;
    const isNew = !chain.isLogged;
    chain.isLogged = true;
    return { refusal: `A loop of rules was stopped ${limit}`, isNew };
  }
}
