// A receipt on disk is its two hashes (i32 each) and its message id (u16), little-endian.
import type { Database } from 'better-sqlite3';
import { type Receipt, RECEIPT_KEPT_MS } from '../records.js';
import type { ByteWriter } from './byte-writer.js';

const RECEIPT_BYTES = 10;
/** Old rows are removed after so many new ones, and faster than they come. */
const ROWS_BETWEEN_REMOVALS = 256;

export type ReceiptRow = [time: number, messages: Uint8Array];

export interface ReceiptTable {
  /** The caller gives the transaction. */
  add: (...row: ReceiptRow) => void;
  /** The rows that hold the newest receipts, newest first. */
  newest: (since: number, count: number) => ReceiptRow[];
}

export function writeReceipt(out: ByteWriter, { high, low, messageId }: Receipt): void {
  const at = out.skip(RECEIPT_BYTES);
  out.view.setInt32(at, high, true);
  out.view.setInt32(at + 4, low, true);
  out.view.setUint16(at + 8, messageId, true);
}

export function* readReceipts(rows: readonly ReceiptRow[]): Generator<Receipt & { time: number }> {
  for (const [time, { buffer, byteOffset, length }] of rows) {
    const view = new DataView(buffer, byteOffset, length);
    for (let at = 0; at < length; at += RECEIPT_BYTES) {
      const [high, low] = [view.getInt32(at, true), view.getInt32(at + 4, true)];
      yield { high, low, messageId: view.getUint16(at + 8, true), time };
    }
  }
}

export function receiptTable(db: Database): ReceiptTable {
  const insert = db.prepare('INSERT INTO receipts (time, messages) VALUES (?, ?)');
  // Also those from the future of a clock that was set back.
  const removeOld = db.prepare(`
    DELETE FROM receipts WHERE id IN (SELECT id FROM receipts ORDER BY id LIMIT ${4 * ROWS_BETWEEN_REMOVALS})
    AND abs(time - ?) > ${RECEIPT_KEPT_MS}`);
  const select = db
    .prepare<[], ReceiptRow>('SELECT time, messages FROM receipts ORDER BY id DESC')
    .raw();
  return {
    add(time, messages) {
      const id = Number(insert.run(time, messages).lastInsertRowid);
      if (id % ROWS_BETWEEN_REMOVALS === 0) removeOld.run(time);
    },
    newest(since, count) {
      const rows: ReceiptRow[] = [];
      let left = count;
      for (const row of select.iterate()) {
        if (row[0] < since || left <= 0) break;
        rows.push(row);
        left -= row[1].length / RECEIPT_BYTES;
      }
      return rows;
    },
  };
}
