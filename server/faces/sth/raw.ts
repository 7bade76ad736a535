import type { Json, Sample } from '../../../db/context-records.js';
import { Budget, weightOf } from '../../context/history/budget.js';
import { type Column, type ContextHistory, plainValue } from '../../context/history/history.js';
import type { Chunks } from '../../context/history/streams.js';
import { mapRows } from '../../fleet/history/rows.js';
import { csvText } from '../../http/history/csv.js';
import { jsonArrayText } from '../../http/json-stream.js';
import { isoMilliseconds } from '../../support/dates.js';
import type { Query } from './query.js';

const SAMPLES_PER_CHUNK = 250;

/** The samples that a query without `aggrMethod` asks for, oldest first. */
export async function* rawSamples(
  history: ContextHistory,
  column: Column,
  { dateFrom: from, dateTo: to, lastN, hLimit: limit, hOffset: offset = 0 }: Query,
): AsyncGenerator<readonly Sample[]> {
  if (lastN === undefined) {
    yield* history.samples(column, { from, to, offset, limit });
    return;
  }
  const budget = new Budget();
  const newest: Sample[] = [];
  for await (const chunk of history.samples(column, { from, to, descending: true, limit: lastN })) {
    for (const { value } of chunk) budget.hold(weightOf(value));
    newest.push(...chunk);
  }
  const page = newest.reverse().slice(offset, offset + (limit ?? lastN));
  while (page.length > 0) yield page.splice(0, SAMPLES_PER_CHUNK);
}

export function rawJson(samples: Chunks<Sample>): AsyncGenerator<string> {
  return jsonArrayText(
    mapRows(samples, ({ time, type, value }) => ({
      recvTime: isoMilliseconds(time),
      attrType: type,
      attrValue: value,
    })),
  );
}

export function rawCsv(samples: Chunks<Sample>): AsyncGenerator<string> {
  const rows = mapRows(samples, (sample) => ({
    attrName: sample.name,
    attrType: sample.type,
    attrValue: cellOf(sample),
    recvTime: isoMilliseconds(sample.time),
  }));
  return csvText(['attrName', 'attrType', 'attrValue', 'recvTime'], rows);
}

/** v1 clients send numbers as text, and `-3.5` must not be marked as a formula. */
function cellOf(sample: Sample): Json {
  const { value } = sample;
  const isNegative = typeof value === 'string' && /^-\d+\.\d+$/.test(value);
  return isNegative ? plainValue(sample) : value;
}
