import type { Json } from '../../../db/context-records.js';
import type { HistoryQuery } from '../../../db/store.js';
import { Budget } from '../../context/history/budget.js';
import type { ContextHistory, RecordedEntity } from '../../context/history/history.js';
import { linesOf } from './lines.js';
import { Page, type PageOptions } from './page.js';
import type { Query } from './query.js';

/** What an answer tells of one entity, or of one attribute of it. */
export interface Track {
  type: string;
  id: string;
  /** Empty for an aggregate with no period. */
  times: number[];
  attributes: { attrName: string; values: Json[] }[];
}

interface Owner {
  /** Its place in the answer. */
  rank: number;
  type: string;
  id: string;
  /** For each column. `undefined` where it is not shown. */
  names: (string | undefined)[];
}

/** Gathers the rows of entities, and cuts `offset` and `limit` from them all by time. */
export class Tracks {
  readonly #history: ContextHistory;
  readonly #query: Query;
  /** The query is for one aggregate of the whole range. */
  readonly #isWhole: boolean;
  /** What is read of each entity. */
  readonly #window: PageOptions;
  readonly #page: Page<Owner>;
  #count = 0;

  /** @param isOfOneEntity lets the store skip the offset, which then need not be held */
  constructor(
    history: ContextHistory,
    query: Query,
    isOfOneEntity: boolean,
    budget = new Budget(),
  ) {
    const { lastN, limit, offset, aggrMethod, aggrPeriod } = query;
    this.#history = history;
    this.#query = query;
    this.#isWhole = aggrMethod !== undefined && aggrPeriod === undefined;
    const descending = lastN !== undefined && !this.#isWhole;
    const ownOffset = descending || isOfOneEntity ? offset : 0;
    this.#page = new Page({ offset: offset - ownOffset, limit, descending }, budget);
    const ownLimit = Math.min(this.#page.size, lastN ?? Infinity);
    this.#window = { offset: ownOffset, limit: ownLimit, descending };
  }

  async add({ type, id, columns }: RecordedEntity): Promise<void> {
    if (this.#isWhole && this.#page.cutoff !== undefined) return;
    const owner: Owner = { rank: this.#count++, type, id, names: [] };
    let hasLines = false;
    for await (const lines of linesOf(this.#history, columns, this.#query, this.#narrowed())) {
      for (const line of lines) {
        hasLines = true;
        this.#page.add(owner, line);
        line.values.forEach((value, at) => value !== null && (owner.names[at] = columns[at]!.name));
      }
    }
    if (!hasLines || this.#query.aggrMethod) return;
    // An attribute with nothing in these rows shows nulls, unless all its samples were deleted.
    await Promise.all(
      columns.map(async (column, at) => {
        if (owner.names[at] !== undefined) return;
        if ((await this.#history.lastTime([column])) !== undefined) owner.names[at] = column.name;
      }),
    );
  }

  /** In the order in which their entities were added. */
  finish(): Track[] {
    const owned = [...this.#page.lines()].sort(([a], [b]) => a.rank - b.rank);
    return owned.map(([{ type, id, names }, lines]) => ({
      type,
      id,
      times: this.#isWhole ? [] : lines.map(({ time }) => time),
      attributes: names.flatMap((attrName, at) =>
        attrName === undefined ? [] : { attrName, values: lines.map(({ values }) => values[at]!) },
      ),
    }));
  }

  /** A full page spares the later entities all that could not enter it. */
  #narrowed(): HistoryQuery {
    const { fromDate: from, toDate: to } = this.#query;
    const { cutoff } = this.#page;
    if (cutoff === undefined) return { ...this.#window, from, to };
    return this.#window.descending
      ? { ...this.#window, from: Math.max(from ?? -Infinity, cutoff + 1), to }
      : { ...this.#window, from, to: Math.min(to ?? Infinity, cutoff - 1) };
  }
}
