import type { Database } from 'better-sqlite3';

/** Runs work as one transaction, all or nothing. */
export class Transactions {
  readonly #db: Database;
  readonly #run: (work: () => unknown) => unknown;
  #synchronous: string | undefined;

  constructor(db: Database) {
    this.#db = db;
    this.#run = db.transaction((work: () => unknown) => work());
  }

  /** Returns once the work would survive a power cut. */
  durable<Result>(work: () => Result): Result {
    return this.#runWith('FULL', work);
  }

  /** For work that can be done again. A power cut undoes it only with all that came after it. */
  repeatable<Result>(work: () => Result): Result {
    return this.#runWith('NORMAL', work);
  }

  #runWith<Result>(synchronous: string, work: () => Result): Result {
    if (synchronous !== this.#synchronous) {
      this.#db.exec(`PRAGMA synchronous = ${synchronous}`);
      this.#synchronous = synchronous;
    }
    return this.#run(work) as Result;
  }
}
