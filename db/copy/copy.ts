import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from 'better-sqlite3';
import { messageOf } from '../../server/support/errors.js';
import { filesTable, type NamedFile } from './files.js';
import { foldJournals, lastIdOf } from './source.js';
import type { Table } from './table.js';
import { contextTables, deviceTables, type Document, recordTables } from './tables.js';
import type { Target } from './target.js';

/** A batch ends at the first of these, and two are in memory at a time. */
const BATCH_ROWS = 5000;
const BATCH_CHARACTERS = 2_000_000;

export interface CopyOptions {
  keyPrint: string;
  /** What the folder keeps in files, and a cluster in its database. */
  documents: readonly Document[];
  files: readonly NamedFile[];
  now: number;
  signal: AbortSignal;
  /** After each batch. */
  onProgress: (table: Table, copied: number) => void;
  /** Once the database has been found to hold as many rows as the source. */
  onChecked: (table: Table) => void;
}

/** Copies all or nothing. Resolves to the count of rows. */
export async function copyStore(
  db: Database,
  target: Target,
  options: CopyOptions,
): Promise<number> {
  const { keyPrint, documents, files, now, signal, onChecked } = options;
  await foldJournals(db);
  const tables = [
    ...deviceTables(db, now),
    ...recordTables(db, documents),
    ...contextTables(db),
    filesTable(files),
  ];
  const total = tables.reduce((sum, { count }) => sum + count, 0);
  if (total === 0) {
    throw new Error(`${db.name} holds no data; set SCAMPI_DATA_DIR to the server's folder`);
  }

  await target.claim(keyPrint);
  await target.begin(tables);
  for (const table of tables) {
    await copyRows(table, target, options).catch((error: unknown) => {
      throw new Error(`the ${table.label} cannot be copied: ${messageOf(error)}`);
    });
    const count = await target.count(table);
    if (count !== table.count) {
      throw new Error(`the folder has ${table.count} ${table.label}, and ${count} have arrived`);
    }
    onChecked(table);
  }
  signal.throwIfAborted();
  await target.finish({
    observers: lastIdOf(db, 'observers'),
    deliveries: lastIdOf(db, 'deliveries'),
  });
  return total;
}

async function copyRows(table: Table, target: Target, options: CopyOptions): Promise<void> {
  const insert = await target.inserter(table);
  let inserting: Promise<unknown> | undefined;
  let copied = 0;
  // The next batch is read while the database takes the last.
  for (const lists of batchesOf(table)) {
    await inserting;
    options.signal.throwIfAborted();
    if (copied > 0) options.onProgress(table, copied);
    inserting = insert(lists);
    // A failure to read may leave it unawaited.
    inserting.catch(() => {});
    copied += lists[0]!.length;
    // Lets the statement leave.
    await nextTurn();
  }
  await inserting;
}

/** A batch has a list for each column. */
function* batchesOf(table: Table): Generator<unknown[][]> {
  const emptyLists = (): unknown[][] => table.columns.map(() => []);
  let [lists, characters] = [emptyLists(), 0];
  for (const row of table.rows()) {
    for (let at = 0; at < row.length; at++) {
      const cell = row[at];
      lists[at]!.push(cell);
      if (typeof cell === 'string') characters += cell.length;
    }
    if (lists[0]!.length < BATCH_ROWS && characters < BATCH_CHARACTERS) continue;
    yield lists;
    [lists, characters] = [emptyLists(), 0];
  }
  if (lists[0]!.length > 0) yield lists;
}
