// CrateDB's bodies.
import { Readable } from 'node:stream';
import type { Request, ResponseObject, ResponseToolkit } from '@hapi/hapi';
import { jsonArrayText } from '../../../http/json-stream.js';
import type { Refusal } from '../../common/face.js';
import { inSlices } from '../pacing.js';
import type { Field } from './plan.js';
import { FIXED_COLUMNS, TIME } from './tables.js';
import type { Cells } from './values.js';

/** CrateDB's ids of data types. */
const TYPE_IDS = { undefined: 0, boolean: 3, string: 4, number: 6, long: 10, time: 11, object: 12 };

export interface Result {
  columns: readonly (Field & { label: string })[];
  rows: readonly Cells[];
}

export function answer(request: Request, h: ResponseToolkit, result: Result): ResponseObject {
  const { columns, rows } = result;
  const head = {
    cols: columns.map(({ label }) => label),
    col_types: request.query.types ? columns.map((one, at) => typeId(one, rows, at)) : undefined,
  };
  const duration = Math.max(0, Date.now() - request.info.received);
  async function* text(): AsyncGenerator<string> {
    yield `${JSON.stringify(head).slice(0, -1)},"rows":`;
    yield* jsonArrayText(inSlices(rows));
    yield `,"rowcount":${rows.length},"duration":${duration}}`;
  }
  return h.response(Readable.from(text(), { objectMode: false })).type('application/json');
}

/** An attribute has no one type, so its first value in the result decides. */
function typeId({ column, method }: Field, rows: readonly Cells[], at: number): number {
  if (method === 'count') return TYPE_IDS.long;
  if (method === 'sum' || method === 'avg') return TYPE_IDS.number;
  if (FIXED_COLUMNS.includes(column!)) return column === TIME ? TYPE_IDS.time : TYPE_IDS.string;
  return TYPE_IDS[typeof rows.find((row) => row[at] !== null)?.[at] as keyof typeof TYPE_IDS];
}

export function explainSql({ status: given, name, message }: Refusal): {
  status: number;
  body: object;
} {
  const status = name === 'NoResourcesAvailable' ? 400 : given;
  return { status, body: { error: { message, code: 10 * status } } };
}
