import type { Clock, Timer } from './clock.js';

/** Items that fall due in one turn of the event loop, so that a mass expiry stalls nothing. */
const SLICE_ITEMS = 2000;

const secondOf = (timeMs: number): number => Math.ceil(timeMs / 1000);

/** One timer for any number of deadlines. An item falls due at most a second late. */
export class Deadlines<Item> {
  readonly #clock: Clock;
  readonly #onDue: (item: Item) => void;
  readonly #buckets = new Map<number, Set<Item>>();
  /** The keys of the buckets, rising. */
  readonly #seconds: number[] = [];
  #timer: Timer | undefined;
  #stopped = false;

  constructor(clock: Clock, onDue: (item: Item) => void) {
    this.#clock = clock;
    this.#onDue = onDue;
  }

  add(item: Item, timeMs: number): void {
    const second = secondOf(timeMs);
    const bucket = this.#buckets.get(second);
    if (bucket) return void bucket.add(item);
    this.#buckets.set(second, new Set([item]));
    const place = this.#placeOf(second);
    this.#seconds.splice(place, 0, second);
    if (place === 0) this.#arm();
  }

  /** @param timeMs as it was given to `add` */
  remove(item: Item, timeMs: number): void {
    const second = secondOf(timeMs);
    const bucket = this.#buckets.get(second);
    if (!bucket?.delete(item) || bucket.size > 0) return;
    this.#buckets.delete(second);
    this.#seconds.splice(this.#placeOf(second), 1);
  }

  stop(): void {
    this.#stopped = true;
    this.#timer?.cancel();
  }

  #placeOf(second: number): number {
    let low = 0;
    for (let high = this.#seconds.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.#seconds[middle]! < second) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #arm(): void {
    this.#timer?.cancel();
    const next = this.#seconds[0];
    if (next === undefined || this.#stopped) return;
    this.#timer = this.#clock.setTimer(next * 1000 - this.#clock.now(), () => this.#fire());
  }

  #fire(): void {
    const now = this.#clock.now();
    let room = SLICE_ITEMS;
    while (room > 0 && (this.#seconds[0] ?? Infinity) * 1000 <= now) {
      const second = this.#seconds[0]!;
      for (const item of this.#buckets.get(second)!) {
        this.remove(item, second * 1000);
        this.#onDue(item);
        if (--room === 0) break;
      }
    }
    this.#arm();
  }
}
