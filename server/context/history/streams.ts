// Results that come in chunks, ordered by time.
import { setImmediate } from 'node:timers/promises';

export type Chunks<Item> = AsyncIterable<readonly Item[]>;

export interface Timed {
  readonly time: number;
}

/** What several sources have at one time, in their order. */
export interface Row<Item> extends Timed {
  readonly items: readonly (Item | undefined)[];
}

interface Cursor<Item> {
  readonly source: AsyncIterator<readonly Item[]>;
  chunk: readonly Item[];
  at: number;
  hasEnded: boolean;
}

/** The main thread joins so many cells in one go. */
const CELLS_PER_CHUNK = 10_000;

/** Where a source has several items of one time, each goes in a row of its own. */
export async function* joinByTime<Item extends Timed>(
  sources: readonly Chunks<Item>[],
  descending = false,
): AsyncGenerator<Row<Item>[]> {
  const cursors = sources.map((one): Cursor<Item> => {
    return { source: one[Symbol.asyncIterator](), chunk: [], at: 0, hasEnded: false };
  });
  const first = descending ? Math.max : Math.min;
  for (;;) {
    await Promise.all(cursors.filter(isDrained).map(refill));
    const open = cursors.filter(({ hasEnded }) => !hasEnded);
    if (open.length === 0) return;
    const rows: Row<Item>[] = [];
    while (rows.length * cursors.length < CELLS_PER_CHUNK && !open.some(isDrained)) {
      const time = first(...open.map(({ chunk, at }) => chunk[at]!.time));
      const items = cursors.map((one) =>
        one.chunk[one.at]?.time === time ? one.chunk[one.at++] : undefined,
      );
      rows.push({ time, items });
    }
    yield rows;
    if (!open.some(isDrained)) await setImmediate();
  }
}

const isDrained = ({ chunk, at, hasEnded }: Cursor<unknown>): boolean =>
  !hasEnded && at === chunk.length;

async function refill<Item>(cursor: Cursor<Item>): Promise<void> {
  while (isDrained(cursor)) {
    const next = await cursor.source.next();
    if (next.done) cursor.hasEnded = true;
    else [cursor.chunk, cursor.at] = [next.value, 0];
  }
}

export async function* mergeByTime<Item extends Timed>(
  sources: readonly Chunks<Item>[],
  descending = false,
): AsyncGenerator<Item[]> {
  for await (const rows of joinByTime(sources, descending)) {
    yield rows.flatMap(({ items }) => items.filter((item) => item !== undefined));
  }
}

/** Reads no further than the page reaches. */
export async function* paged<Item>(
  chunks: Chunks<Item>,
  { offset = 0, limit = Infinity }: { offset?: number; limit?: number },
): AsyncGenerator<Item[]> {
  let seen = 0;
  for await (const chunk of chunks) {
    const part = chunk.slice(Math.max(0, offset - seen), offset + limit - seen);
    if (part.length > 0) yield part;
    seen += chunk.length;
    if (seen >= offset + limit) return;
  }
}

export async function firstOf<Item>(chunks: Chunks<Item>): Promise<Item | undefined> {
  for await (const chunk of chunks) if (chunk.length > 0) return chunk[0];
  return undefined;
}
