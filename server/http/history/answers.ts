import { Readable } from 'node:stream';
import type { ResponseObject, ResponseToolkit } from '@hapi/hapi';
import type { Point } from '../../fleet/history/history.js';
import { mapRows, type Rows } from '../../fleet/history/rows.js';
import { jsonArrayText } from '../json-stream.js';
import { csvText } from './csv.js';
import type { Query } from './query.js';

export interface Answer {
  type: string;
  pieces: AsyncGenerator<string>;
}

/** Up to so many rows, the times are kept for `dates`. A longer series is read a second time. */
const MAX_KEPT_TIMES = 10_000;
const MAX_WHOLE_CHARACTERS = 64 * 1024;

/** An array of objects, or their CSV. */
export function tableAnswer<Row>(
  { format }: Query,
  columns: readonly (keyof Row & string)[],
  rows: Rows<Row>,
): Answer {
  return format === 'csv'
    ? { type: 'text/csv', pieces: csvText(columns, rows) }
    : { type: 'application/json', pieces: jsonArrayText(rows) };
}

/** `{"values": […], "dates": […]}`, or a CSV of the two. */
export function seriesAnswer(
  query: Query,
  points: Rows<Point>,
  printDate: (time: number) => string,
): Answer {
  if (query.format !== 'csv') {
    return { type: 'application/json', pieces: seriesText(points, printDate) };
  }
  const rows = mapRows(points, ({ time, value }) => ({ date: printDate(time), value }));
  return tableAnswer(query, ['date', 'value'], rows);
}

/**
 * Sends a short answer whole, which costs far less than a stream. Either way a read that fails at
 * once still gets its HTTP status.
 */
export async function send(
  h: Pick<ResponseToolkit, 'response'>,
  { type, pieces }: Answer,
): Promise<ResponseObject> {
  let start = '';
  while (start.length < MAX_WHOLE_CHARACTERS) {
    const next = await pieces.next();
    if (next.done) return h.response(start).type(type);
    start += next.value;
  }
  const body = Readable.from(pieces, { objectMode: false });
  body.unshift(start);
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
  yield '{"values":';
  yield* jsonArrayText(values);
  yield ',"dates":';
  if (times.length <= MAX_KEPT_TIMES) yield JSON.stringify(times.map(printDate));
  else yield* jsonArrayText(mapRows(points, ({ time }) => printDate(time)));
  yield '}';
}
