import type { Database, Statement } from 'better-sqlite3';
import type { Ledger } from '../backlog.js';
import type { BodyReader } from '../change-chains.js';
import { KEY_COLUMNS, KeyIds } from './key-ids.js';
import { readSampleRow, type SampleRow } from './sample-row.js';

export interface PendingSample {
  serial: number;
  row: SampleRow;
}

/** The samples of some series within a range of times, as they were at `serial`. */
export interface Removal {
  subjects: number[];
  serial: number;
  from: number;
  to: number;
  /** The most rows to remove, of all series together. */
  limit: number;
}

type SeriesRemoval = Omit<Removal, 'subjects'> & { subject: number };

/** The serial in each row's key makes a repeated fold double nothing. */
export class SampleTables implements Ledger<PendingSample> {
  readonly ids: KeyIds;
  readonly #insert: Statement;
  readonly #remove: Statement<SeriesRemoval>;
  readonly #markSettled: Statement<SeriesRemoval>;
  readonly #selectSettled: Statement<[number], number>;
  /** Only what the journal held at the start can have been folded before. */
  readonly #lastReplayed: number;

  constructor(db: Database) {
    this.ids = new KeyIds(db, 'series', [...KEY_COLUMNS, 'attribute']);
    this.#insert = db.prepare('INSERT OR IGNORE INTO samples VALUES (?, ?, ?, ?, ?, ?, ?)');
    this.#remove = db.prepare(`
      DELETE FROM samples
      WHERE series = @subject AND time BETWEEN @from AND @to AND serial <= @serial
      ORDER BY time LIMIT @limit + 0`);
    this.#markSettled = db.prepare(
      'UPDATE series SET settled_serial = @serial WHERE id = @subject AND settled_serial < @serial',
    );
    this.#selectSettled = db
      .prepare<[number], number>('SELECT settled_serial FROM series WHERE id = ?')
      .pluck();
    const lastSerial = db.prepare<[], number | null>('SELECT max(last_serial) FROM sample_journal');
    this.#lastReplayed = lastSerial.pluck().get() ?? 0;
  }

  subjectOf(entries: Buffer, nameAt: number): number {
    return entries.readUInt32LE(nameAt);
  }

  readonly read: BodyReader<PendingSample> = ({ bytes }, at, _end, serial) => ({
    serial,
    row: readSampleRow(bytes, at, serial),
  });

  fold(series: number, samples: readonly PendingSample[]): void {
    const settled = samples[0]!.serial > this.#lastReplayed ? 0 : this.#selectSettled.get(series)!;
    for (const { row } of samples) {
      const [time, serial, type, number, text, json] = row;
      if (serial <= settled) continue;
      // A number is bound as a double, of which this column would keep all 8 bytes.
      const storedType = typeof type === 'number' ? BigInt(type) : type;
      this.#insert.run(series, time, serial, storedType, number, text, json);
    }
  }

  /** The series must be settled up to the serial. The caller gives the transaction. */
  remove({ subjects, limit, ...range }: Removal): number {
    let count = 0;
    for (const subject of subjects) {
      const removal = { ...range, subject, limit: limit - count };
      const { changes } = this.#remove.run(removal);
      if (changes > 0) this.#markSettled.run(removal);
      if ((count += changes) === limit) break;
    }
    return count;
  }
}
