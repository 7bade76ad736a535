import { setImmediate as nextTurn } from 'node:timers/promises';
import { Deferred } from '../../server/support/deferred.js';
import { OutdatedError } from '../../server/support/errors.js';
import type { CallQueue } from './call-queue.js';
import type { Call } from './call.js';
import type { Connection } from './connection.js';
import { BYTES_AT_ONCE, ENTRIES_AT_ONCE, type Entry, readLog } from './log.js';
import { OustedError } from './seat.js';

/** What comes while the node restores its state, and is told only afterwards. */
class Backlog {
  readonly entries: Entry[] = [];
  readonly taken = new Set<number>();
  readonly told = new Deferred();
}

/** Reads the entries that this node has not written, and has them applied in their order. */
export class LogFollower {
  /** The position of the last entry that this node knows. */
  seen = 0;
  valueWishes = 0;
  readonly #calls: CallQueue;
  readonly #tell: (entries: readonly Entry[]) => void;
  #backlog: Backlog | undefined;

  constructor(calls: CallQueue, tell: (entries: readonly Entry[]) => void, holdsBack: boolean) {
    this.#calls = calls;
    this.#tell = tell;
    this.#backlog = holdsBack ? new Backlog() : undefined;
  }

  /** Of a call that builds on what the backlog replaces. */
  objection(call: Call): OutdatedError | undefined {
    const backlog = this.#backlog;
    return backlog && call.meets(backlog.taken)
      ? new OutdatedError(backlog.told.promise)
      : undefined;
  }

  /** Some of it is in the restored state already. Each change sets what it names, so the end is the same. */
  releaseBacklog(): void {
    const backlog = this.#backlog;
    this.#backlog = undefined;
    if (backlog) this.#tell(backlog.entries);
    backlog?.told.resolve();
  }

  /** @param before the position of this node's own commit, if it has just made one */
  async catchUp(connection: Connection, before = Number.MAX_SAFE_INTEGER): Promise<void> {
    for (let isFull = true; isFull && this.seen + 1 < before;) {
      const wish = { after: this.seen, before, withValues: this.valueWishes > 0 };
      const entries = await readLog(connection, wish);
      if (entries.length === 0) return;
      const last = entries.at(-1)!;
      if (last.position !== this.seen + entries.length) {
        throw new OustedError('it was away for longer than the log is kept');
      }
      await this.#apply(entries);
      isFull = entries.length === ENTRIES_AT_ONCE || last.bytes >= BYTES_AT_ONCE;
    }
  }

  async #apply(entries: readonly Entry[]): Promise<void> {
    const told = this.#backlog?.told ?? new Deferred();
    const taken = this.#backlog?.taken ?? new Set<number>();
    if (this.#backlog || !this.#calls.isEmpty) {
      for (const entry of entries)
        for (const one of JSON.parse(entry.taken) as number[]) taken.add(one);
      // The callers take back what they have changed in memory, and may commit again as they do.
      while (this.#calls.rejectOutdated(taken, told.promise)) await nextTurn();
    }
    this.seen = entries.at(-1)!.position;
    if (this.#backlog) return void this.#backlog.entries.push(...entries);
    this.#tell(entries);
    told.resolve();
  }
}
