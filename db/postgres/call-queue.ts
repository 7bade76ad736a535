import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError, OutdatedError } from '../../server/support/errors.js';
import type { Call } from './call.js';

/** While each turn of the event loop brings more calls, a transaction waits for up to so many. */
const WORTHWHILE_CALLS = 256;
const FULL_CHARACTERS = 8 * 1024 * 1024;

/** The calls of `commit` that wait for their transaction, in order. */
export class CallQueue {
  #calls: Call[] = [];

  get isEmpty(): boolean {
    return this.#calls.length === 0;
  }

  add(call: Call): void {
    this.#calls.push(call);
  }

  async gather(): Promise<void> {
    let count: number;
    do {
      count = this.#calls.length;
      await nextTurn();
    } while (this.#calls.length > count && this.#calls.length < WORTHWHILE_CALLS);
  }

  /** Those of the next transaction. */
  take(): Call[] {
    if (this.#calls[0]?.goesAlone) return this.#calls.splice(0, 1);
    let characters = 0;
    const last = this.#calls.findIndex(({ length }) => (characters += length) >= FULL_CHARACTERS);
    return this.#calls.splice(0, last < 0 ? Infinity : last + 1);
  }

  putBack(calls: readonly Call[]): void {
    this.#calls = calls.concat(this.#calls);
  }

  /** After a transaction's content was refused: only the call that is to blame fails. */
  singleOut(calls: readonly Call[], refusal: Error): void {
    if (calls.length === 1)
      return calls[0]!.reject(new InputError(`Cannot be stored: ${refusal.message}`));
    for (const call of calls) call.goesAlone = true;
    this.putBack(calls);
  }

  /** Gives whether there were any that meet what another node has taken. */
  rejectOutdated(taken: ReadonlySet<number>, caughtUp: Promise<void>): boolean {
    const count = this.#calls.length;
    this.#calls = this.#calls.filter((call) => {
      if (!call.meets(taken)) return true;
      call.reject(new OutdatedError(caughtUp));
      return false;
    });
    return this.#calls.length < count;
  }

  rejectAll(error: Error): void {
    for (const call of this.#calls.splice(0)) call.reject(error);
  }
}
