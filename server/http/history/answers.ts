import { once } from 'node:events';
import { Readable } from 'node:stream';
import type { ResponseObject, ResponseToolkit } from '@hapi/hapi';
import type { Point } from '../../fleet/history/history.js';
import { mapRows, type Rows } from '../../fleet/history/rows.js';
import { jsonArrayStream } from '../json-stream.js';
import { csvText } from './csv.js';
import type { Query } from './query.js';

export interface Answer {
  type: string;
  body: Readable;
}

/** Up to so many rows, the times are kept for `dates`. A longer series is read a second time. */
const MAX_KEPT_TIMES = 10_000;

/** An array of objects, or their CSV. */
export function tableAnswer<Row>(
  { format }: Query,
  columns: readonly (keyof Row & string)[],
  rows: Rows<Row>,
): Answer {
  return format === 'csv'
    ? { type: 'text/csv', body: textStream(csvText(columns, rows)) }
    : { type: 'application/json', body: jsonArrayStream(rows) };
}

/** `{"values": […], "dates": […]}`, or a CSV of the two. */
export function seriesAnswer(
  query: Query,
  points: Rows<Point>,
  printDate: (time: number) => string,
): Answer {
  if (query.format !== 'csv') {
    return { type: 'application/json', body: textStream(seriesText(points, printDate)) };
  }
  const rows = mapRows(points, ({ time, value }) => ({ date: printDate(time), value }));
  return tableAnswer(query, ['date', 'value'], rows);
}

/** Waits for the first piece, so that a read that fails at once still gets its HTTP status. */
export async function send(
  h: Pick<ResponseToolkit, 'response'>,
  { type, body }: Answer,
): Promise<ResponseObject> {
  await once(body, 'readable');
  // A later failure waits in the stream until hapi reads it, and must not stop the process.
  body.on('error', () => {});
  return h.response(body).type(type);
}

async function* seriesText(
  points: Rows<Point>,
  printDate: (time: number) => string,
): AsyncGenerator<string> {
  const times: number[] = [];
  const values = mapRows(points, ({ time, value }) => {
    if (times.length <= MAX_KEPT_TIMES) times.push(time);
    return value;
  });
  yield* arrayAfter('{"values":', values);
  yield* arrayAfter(
    ',"dates":',
    times.length <= MAX_KEPT_TIMES
      ? mapRows([times], printDate)
      : mapRows(points, ({ time }) => printDate(time)),
  );
  yield '}';
}

async function* arrayAfter(opening: string, rows: Rows<unknown>): AsyncGenerator<string> {
  for await (const piece of jsonArrayStream(rows)) {
    yield opening + String(piece);
    opening = '';
  }
}

const textStream = (pieces: AsyncIterable<string>): Readable =>
  Readable.from(pieces, { objectMode: false });
