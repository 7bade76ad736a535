import type { Reaction } from '../../../context/transaction.js';
import type { Bag } from '../epl/bag.js';
import type { Fields, Row } from '../epl/compiler.js';
import type { Query } from '../epl/query.js';
import { MAX_WINDOW_EVENTS, type WindowSpec } from '../epl/syntax.js';
import { Output } from './output.js';
import { checkRoom, type Held, hold, release, type Result } from './result.js';
import type { Shelf } from './state.js';
import { keyOf, type StoredMap } from './stored-map.js';
import { Window } from './window.js';

/** A query with its state. Each result must be used before the next is asked for. */
export class QueryRun {
  readonly #query: Query;
  /** What is wanted of a result. */
  readonly #names: readonly string[];
  /** What a batch keeps of each group's newest event. */
  readonly #batchFields: ReadonlySet<string>;
  readonly #shelf: Shelf;
  readonly #window: Window | undefined;
  readonly #output: Output | undefined;

  constructor(query: Query, names: readonly string[], shelf: Shelf) {
    this.#query = query;
    this.#names = ['id', 'type', ...names];
    this.#batchFields = new Set([...this.#names, ...query.resultFields]);
    this.#shelf = shelf;
    this.#window = query.window && Window.on(shelf, query.measures);
    this.#output = query.output && new Output(query.output, shelf);
  }

  /** When `due` has work. */
  get dueAt(): number {
    return Math.min(this.#batchEndsAt, this.#output?.dueAt ?? Infinity);
  }

  /** A quick look: `arrive` does nothing with an event that is not admitted. */
  admits(row: Row): boolean {
    return this.#query.admits(row) && (!!this.#window || this.#query.counts(row));
  }

  *due(reaction: Reaction): Generator<Result> {
    if (this.#output) yield* this.#output.due(reaction);
    if (this.#batchEndsAt <= reaction.time) yield* this.#endBatch(reaction);
  }

  /** @param fields of an event that it admits */
  *arrive(fields: Fields, reaction: Reaction): Generator<Result> {
    // A timer may be late.
    yield* this.due(reaction);
    const { window: spec, counts, groupBy } = this.#query;
    const row = { fields, time: reaction.time };
    const group = !spec || counts(row) ? keyOf(groupBy.map((key) => key(row))) : undefined;
    const event = group === undefined ? undefined : { fields, group, cause: reaction.cause };
    if (spec) this.#enter(spec, row, event, reaction);
    if (spec?.isBatch) {
      if (this.#window!.size === spec.events) yield* this.#endBatch(reaction);
    } else if (event) {
      yield* this.#judge(event, this.#window?.groups().get(event.group)!.bags, reaction);
    }
  }

  get #newest(): StoredMap<Held> {
    return this.#shelf.map<Held>('newest', { isWeighed: true });
  }

  get #marks(): StoredMap<number> {
    return this.#shelf.map<number>('marks');
  }

  get #batchEndsAt(): number {
    const isTimed = this.#query.window?.isBatch && this.#window!.size > 0;
    return (isTimed ? this.#marks.get('batchEnd') : undefined) ?? Infinity;
  }

  #enter(spec: WindowSpec, row: Row, event: Result | undefined, reaction: Reaction): void {
    const [window, { time }] = [this.#window!, reaction];
    const entry = window.entryOf(row, event?.group);
    const held = spec.isBatch && event && hold(event, this.#batchFields);
    if (held) checkRoom(this.#newest, event.group, held);
    const expiry = spec.ms && !spec.isBatch ? time - spec.ms : -Infinity;
    const room = spec.events ?? MAX_WINDOW_EVENTS;
    while (window.size >= room || (window.oldestTime ?? Infinity) <= expiry) {
      const gone = window.dropOldest(reaction);
      if (spec.isBatch && gone !== undefined) this.#newest.delete(gone, reaction);
    }
    window.add(entry, reaction);
    if (held) this.#newest.set(event.group, held, reaction);
    if (!spec.isBatch || !spec.ms) return;
    // The first event ever sets the beat.
    const last = this.#marks.get('batchEnd') ?? time;
    if (last > time) return;
    this.#marks.set('batchEnd', time + spec.ms - ((time - last) % spec.ms), reaction);
  }

  *#endBatch(reaction: Reaction): Generator<Result> {
    const groups = [...this.#window!.groups()].map(([name, { bags }]) => ({
      newest: release(name, this.#newest.get(name)),
      bags,
    }));
    this.#window!.clear(reaction);
    this.#newest.clear(reaction);
    // A group that cannot be judged does not take the others with it.
    const faults: unknown[] = [];
    for (const { newest, bags } of groups) {
      try {
        yield* this.#judge(newest, bags, reaction);
      } catch (error) {
        faults.push(error);
      }
    }
    if (faults.length > 0) throw faults[0];
  }

  *#judge(event: Result, bags: readonly Bag[] | undefined, reaction: Reaction): Generator<Result> {
    const { yields, selected } = this.#query;
    const row = { fields: event.fields, time: reaction.time, bags };
    if (!yields(row)) return;
    const fields: Fields = {
      get: (name) => (selected.has(name) ? selected.get(name)!(row) : event.fields.get(name)),
    };
    const result = { ...event, fields };
    if (this.#output) yield* this.#output.pass(result, this.#names, reaction);
    else yield result;
  }
}
