import { Readable } from 'node:stream';

type Chunks = AsyncIterable<readonly unknown[]> | Iterable<readonly unknown[]>;

/** One JSON array, written a chunk at a time as the reader takes it. */
export function jsonArrayStream(chunks: Chunks): Readable {
  return Readable.from(jsonArrayText(chunks), { objectMode: false });
}

export async function* jsonArrayText(chunks: Chunks): AsyncGenerator<string> {
  let opening = '[';
  for await (const chunk of chunks) {
    if (chunk.length === 0) continue;
    yield opening + JSON.stringify(chunk).slice(1, -1);
    opening = ',';
  }
  yield opening === '[' ? '[]' : ']';
}
