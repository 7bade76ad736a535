// The log of commits: how a node writes to it, and reads the others' entries.
import type { DeviceChange } from '../changes.js';
import { inSteps, STEP_ROWS } from '../chunks.js';
import type { SharedChange } from '../cluster.js';
import { decodeType, unpackPath } from '../encoding.js';
import { type Receipt, RECEIPT_KEPT_MS } from '../records.js';
import type { Call } from './call.js';
import { OUTDATED } from './commit-function.js';
import { type Connection, isRefusal } from './connection.js';
import type { Database } from './database.js';
import { plainText, plainValue } from './text.js';

export const ENTRIES_AT_ONCE = 200;
/** So that a node which is far behind gets each answer within its deadline. */
export const BYTES_AT_ONCE = 8 * 1024 * 1024;
/** A commit may take a second longer for so many characters. */
const CHARACTERS_PER_SECOND = 200_000;
const KEPT_MS = RECEIPT_KEPT_MS + 50_000;

/** The lists are JSON text. */
export interface Entry {
  position: number;
  taken: string;
  changes: string;
  receipts: string;
  valueCount: number;
  values: string | null;
  /** Of this entry and those before it in one answer. */
  bytes: number;
}

type ValueRow = [
  endpoint: string,
  path: number,
  time: number,
  type: number,
  value: string,
  arrivedAt?: number,
  partial?: boolean,
];

/** From its start only, so that no gap opens. The last entry stays, since the next is numbered by it. */
export async function pruneLog(database: Database): Promise<void> {
  const sql = `
    WITH oldest AS (SELECT position, written_at FROM log ORDER BY position LIMIT ${STEP_ROWS + 1})
    DELETE FROM log WHERE position >= (SELECT min(position) FROM oldest) AND position < (
      SELECT least(max(position), min(position) FILTER (WHERE written_at >= now() - interval '${KEPT_MS} ms'))
      FROM oldest)`;
  await inSteps(() => database.change(sql));
}

export async function headOfLog(connection: Connection): Promise<number> {
  const [row] = await connection.rows<{ head: number }>('SELECT max(position) AS head FROM log');
  return row!.head;
}

export function readLog(
  connection: Connection,
  { after, before, withValues }: { after: number; before: number; withValues: boolean },
): Promise<Entry[]> {
  const text = `
    SELECT position, to_json(taken)::text AS taken, changes, receipts, value_count AS "valueCount",
      CASE WHEN $3 THEN value_rows END AS values, bytes
    FROM (
      SELECT *, sum(size) OVER (ORDER BY position ROWS UNBOUNDED PRECEDING) AS bytes
      FROM log, LATERAL (SELECT octet_length(changes) + CASE WHEN $3 THEN octet_length(value_rows) ELSE 0 END) AS own (size)
      WHERE position > $1 AND position < $2 ORDER BY position LIMIT ${ENTRIES_AT_ONCE}
    ) AS entries WHERE bytes - size < ${BYTES_AT_ONCE}`;
  return connection.rows({ name: 'read', text }, [after, before, withValues]);
}

export interface Appending {
  /** The position up to which this node knows the log. */
  seen: number;
  destinationKeys: readonly string[];
  /** Whether the others are told at once, where a call asks for that, and in any case. */
  notifies: 'never' | 'if-urgent' | 'always';
}

/** Gives the position of the commit, or `undefined` where an entry past `seen` stands against it. */
export async function appendToLog(
  connection: Connection,
  calls: readonly Call[],
  { seen, destinationKeys, notifies }: Appending,
): Promise<number | undefined> {
  const lists = { values: '', events: '', samples: '', steps: '', shared: '', receipts: '' };
  const [taken, touched] = [new Set<number>(), new Set<number>()];
  let [valueCount, length, hasPartial, isUrgent] = [0, 0, false, false];
  for (const call of calls) {
    lists.values += call.values;
    lists.events += call.events;
    lists.samples += call.samples;
    lists.steps += call.steps;
    lists.shared += call.shared;
    lists.receipts += call.receipts;
    for (const guard of call.taken) taken.add(guard);
    for (const guard of call.touched) touched.add(guard);
    valueCount += call.valueCount;
    length += call.length;
    hasPartial ||= call.hasPartial;
    isUrgent ||= call.isUrgent;
  }
  if (destinationKeys.length > 0) {
    lists.shared += `,${JSON.stringify({ kind: 'deliveries-added', destinationKeys })}`;
  }
  const array = (guards: Set<number>): string => `{${[...guards].join()}}`;
  const list = (name: keyof typeof lists): string => `[${lists[name].slice(1)}]`;
  const text =
    'SELECT pg_temp.commit_batch($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) AS position';
  const values = [
    ...[seen, array(taken), array(touched), list('values'), valueCount, hasPartial],
    ...[list('events'), list('samples'), list('steps'), list('shared'), list('receipts')],
    notifies === 'always' || (notifies === 'if-urgent' && isUrgent),
  ];
  try {
    const extraMs = (1000 * length) / CHARACTERS_PER_SECOND;
    const [row] = await connection.rows<{ position: number }>(
      { name: 'append', text },
      values,
      extraMs,
    );
    return row!.position;
  } catch (error) {
    if (isRefusal(error) && error.code === OUTDATED) return undefined;
    throw error;
  }
}

export function changesOf({ changes, values }: Entry): SharedChange[] {
  const all = JSON.parse(changes) as SharedChange[];
  return values === null ? all : all.concat((JSON.parse(values) as ValueRow[]).map(toValue));
}

function toValue([endpoint, path, time, type, value, , partial]: ValueRow): DeviceChange {
  return {
    kind: 'value',
    endpoint: plainText(endpoint),
    path: unpackPath(path),
    type: decodeType(type),
    value: plainValue(value),
    time,
    partial: partial || undefined,
  };
}

export function* receiptsIn(list: string): Generator<Receipt & { time: number }> {
  const numbers = JSON.parse(list) as number[];
  for (let at = 0; at < numbers.length; at += 4) {
    yield {
      high: numbers[at]!,
      low: numbers[at + 1]!,
      messageId: numbers[at + 2]!,
      time: numbers[at + 3]!,
    };
  }
}
