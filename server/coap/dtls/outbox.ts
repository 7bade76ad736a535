import type { NativeOutbox } from './addon.js';

/** How often a flight can be repeated under new record numbers. */
const COPIES = 4;

const AT_ONCE_US = 1;
const NEVER_US = 2 ** 32 - 1;

/**
 * Collects what OpenSSL wants sent.
 *
 * OpenSSL repeats a flight only when the system's clock says so, and the same bytes sent again
 * would be dropped as replays. So its timer is made to run out at once, a few times in a row, and
 * the copies wait here until they are due on Scampi's clock.
 */
export class Outbox implements NativeOutbox {
  #fresh: Buffer[] = [];
  #copies: Buffer[][] = [];
  #isCopying = false;

  onOutput(records: Buffer): void {
    (this.#isCopying ? this.#copies.at(-1)! : this.#fresh).push(records);
  }

  onTimer(isRepeat: boolean): number {
    this.#isCopying = isRepeat;
    if (isRepeat) this.#copies.push([]);
    else this.#copies = [];
    return this.#copies.length < COPIES ? AT_ONCE_US : NEVER_US;
  }

  /** To be called after each call into the addon. */
  takeFresh(): Buffer[] {
    this.#isCopying = false;
    return this.#fresh.splice(0);
  }

  /** The latest flight once more. The last copy serves again and again. */
  takeCopy(): Buffer[] {
    return (this.#copies.length > 1 ? this.#copies.shift() : this.#copies[0]) ?? [];
  }

  dropCopies(): void {
    this.#copies = [];
  }
}
