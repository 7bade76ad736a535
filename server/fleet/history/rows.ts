/** A long result in chunks. It can be read more than once, and has the same rows each time. */
export type Rows<Row> = AsyncIterable<readonly Row[]>;

export function mapRows<Row, Mapped>(
  rows: Rows<Row> | Iterable<readonly Row[]>,
  map: (row: Row) => Mapped,
): Rows<Mapped> {
  return { [Symbol.asyncIterator]: () => mapChunks(rows, map) };
}

// Not a closure: V8 makes a prototype and a hidden class for each instance of a generator function.
async function* mapChunks<Row, Mapped>(
  rows: Rows<Row> | Iterable<readonly Row[]>,
  map: (row: Row) => Mapped,
): AsyncGenerator<Mapped[]> {
  for await (const chunk of rows) yield chunk.map(map);
}
