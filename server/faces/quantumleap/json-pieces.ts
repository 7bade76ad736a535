import { setImmediate } from 'node:timers/promises';

const PIECE_CHARACTERS = 64 * 1024;

/** A part of a body that is made only as it is printed, and in one go. */
export const leaf = (toJSON: () => unknown): object => ({ toJSON });

/** The JSON of a body, with a turn of the event loop between its pieces. */
export async function* jsonPieces(body: object): AsyncGenerator<string> {
  let piece = '';
  for (const token of tokensOf(body)) {
    piece += token;
    if (piece.length < PIECE_CHARACTERS) continue;
    yield piece;
    piece = '';
    await setImmediate();
  }
  yield piece;
}

function* tokensOf(value: unknown): Generator<string> {
  if (typeof value !== 'object' || value === null || 'toJSON' in value) {
    yield JSON.stringify(value);
    return;
  }
  const isList = Array.isArray(value);
  let comma = '';
  yield isList ? '[' : '{';
  for (const [key, inner] of Object.entries(value)) {
    yield isList ? comma : `${comma}${JSON.stringify(key)}:`;
    yield* tokensOf(inner);
    comma = ',';
  }
  yield isList ? ']' : '}';
}
