const CHUNK_ROWS = 1000;
/** The main thread formats such a chunk in one go, and acknowledgements wait for that. */
export const TEXT_CHUNK_ROWS = 250;
export const CHUNK_CHARACTERS = 1024 * 1024;

/** A piece of a long result. The next piece starts after the key of its last row. */
export interface Chunk<Row> {
  rows: Row[];
  more: boolean;
}

/** Takes rows until the chunk is full, by count or by size, and ends the statement. */
export function takeChunk<Row extends readonly unknown[]>(source: Iterable<Row>): Chunk<Row> {
  const rows: Row[] = [];
  let characters = 0;
  for (const row of source) {
    if (rows.length === CHUNK_ROWS || characters > CHUNK_CHARACTERS) return { rows, more: true };
    rows.push(row);
    for (const column of row) if (typeof column === 'string') characters += column.length;
  }
  return { rows, more: false };
}

/** A chunk as JSON text, which the database makes, and a thread passes on in half the time of arrays. */
export type ChunkText<Row> = string & { rows?: Row };

/** As `takeChunk`, where each row is a JSON array. */
export function takeChunkText<Row>(source: Iterable<string>): ChunkText<Row> {
  const rows: string[] = [];
  let characters = 0;
  let more = false;
  for (const row of source) {
    more = rows.length === TEXT_CHUNK_ROWS || characters > CHUNK_CHARACTERS;
    if (more) break;
    rows.push(row);
    characters += row.length;
  }
  return `{"rows":[${rows.join()}],"more":${more}}`;
}

export const parseChunk = <Row>(text: ChunkText<Row>): Chunk<Row> => JSON.parse(text) as Chunk<Row>;

/** Fetches each chunk when the one before was taken. `fetch` gets the last row so far. */
export async function* readChunks<Row, Item>(
  fetch: (last: Row | undefined, count: number) => Promise<Chunk<Row>>,
  toItem: (row: Row) => Item,
): AsyncGenerator<Item[]> {
  let last: Row | undefined;
  let count = 0;
  for (;;) {
    const { rows, more } = await fetch(last, count);
    if (rows.length > 0) yield rows.map(toItem);
    if (!more) return;
    last = rows.at(-1);
    count += rows.length;
  }
}

/** A write to many rows goes in steps of this size, with commits between them. */
export const STEP_ROWS = 1000;

export async function inSteps(step: () => Promise<number>): Promise<number> {
  for (let total = 0; ;) {
    const count = await step();
    total += count;
    if (count < STEP_ROWS) return total;
  }
}
