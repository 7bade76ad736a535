import type { Reaction } from '../../../context/transaction.js';
import { MAX_WINDOW_EVENTS, type OutputSpec } from '../epl/syntax.js';
import { checkRoom, type Held, hold, release, type Result } from './result.js';
import type { Shelf } from './state.js';
import type { StoredMap } from './stored-map.js';

interface Stretch {
  readonly since: number;
  readonly count?: number;
  readonly last?: Held;
}

/** Lets the first or the last result of each stretch through. Each group has its own stretches. */
export class Output {
  readonly #spec: OutputSpec;
  readonly #stretches: StoredMap<Stretch>;

  constructor(spec: OutputSpec, shelf: Shelf) {
    this.#spec = spec;
    this.#stretches = shelf.map<Stretch>('output', { ageOf: (one) => one.since, isWeighed: true });
  }

  get dueAt(): number | undefined {
    const oldest = this.#stretches.oldest()?.[1];
    return oldest && this.#spec.ms && oldest.since + this.#spec.ms;
  }

  /** Ends the stretches whose time is over. */
  *due(reaction: Reaction): Generator<Result> {
    while ((this.dueAt ?? Infinity) <= reaction.time) {
      const [group, { last }] = this.#stretches.oldest()!;
      this.#stretches.delete(group, reaction);
      if (last) yield release(group, last);
    }
  }

  /** @param names what to keep of a result that waits */
  *pass(result: Result, names: Iterable<string>, reaction: Reaction): Generator<Result> {
    const { keeps, events } = this.#spec;
    const [stretches, { group }] = [this.#stretches, result];
    const open = stretches.get(group);
    if (!open && stretches.size >= MAX_WINDOW_EVENTS) {
      const [oldest, { last }] = stretches.oldest()!;
      stretches.delete(oldest, reaction);
      if (last) yield release(oldest, last);
    }
    const since = open?.since ?? reaction.time;
    if (events) {
      const count = (open?.count ?? 0) + 1;
      if (count === events) stretches.delete(group, reaction);
      else stretches.set(group, { since, count }, reaction);
      if (count === (keeps === 'first' ? 1 : events)) yield result;
    } else if (keeps === 'last') {
      const stretch = { since, last: hold(result, names) };
      checkRoom(stretches, group, stretch);
      stretches.set(group, stretch, reaction);
    } else if (!open) {
      stretches.set(group, { since }, reaction);
      yield result;
    }
  }
}
