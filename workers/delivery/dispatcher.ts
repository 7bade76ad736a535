import type { Timer } from '../../server/support/clock.js';
import { InFlight } from '../../server/support/in-flight.js';
import type { Channel } from './channel.js';
import { Lane, type LaneOptions, type NextTurn } from './lane.js';
import { Slots } from './slots.js';
import { Tries, type TryListener } from './tries.js';

export type DispatcherOptions = LaneOptions;

// Destinations whose last try failed have slots of their own, and as many again.
const MAX_BATCHES = 1024;
const MAX_BATCHES_PER_ORIGIN = 256;

/** Longer than a closing processor takes, so that its last results are recorded. */
const STOP_GRACE_MS = 3000;

interface Scheduled {
  lane: Lane;
  /** Deliveries were added that the present turn may not have seen. */
  added: boolean;
  /** The present turn is followed by another at once, however it ends. */
  hurried?: boolean;
  /** Set while the lane waits for its next turn. */
  pause?: { timer: Timer; endsAt: number };
}

/** Feeds the outbox to the job queue: one batch at a time for each destination. */
export class Dispatcher {
  readonly #options: DispatcherOptions;
  /** By destination key; only those with deliveries waiting. */
  readonly #lanes = new Map<string, Scheduled>();
  readonly #slots = new Slots(MAX_BATCHES);
  readonly #originSlots = new Slots(MAX_BATCHES_PER_ORIGIN);
  readonly #turns = new InFlight();
  readonly #tries: Tries;
  readonly #channels = new Map<string, Channel>();
  #stopped = false;

  constructor(options: DispatcherOptions) {
    this.#options = options;
    this.#tries = new Tries(options.logger);
  }

  /** The listener hears of each try of a delivery with a tag, before that leaves the outbox. */
  onTried(listener: TryListener): void {
    this.#tries.listeners.push(listener);
  }

  /** Has this process deliver for a scheme, such as `sink`, since no worker has what that takes. */
  deliverHere(scheme: string, channel: Channel): void {
    this.#channels.set(scheme, channel);
  }

  /** Whether a delivery with its own call is being sent under this `webhook-id`. */
  isUnderWay(messageId: string): boolean {
    return this.#tries.underWay.has(messageId);
  }

  /** Tries at once whatever is waiting, and from then on whatever is added. */
  async start(): Promise<void> {
    const { outbox } = this.#options;
    outbox.onAdded((keys) => this.#wake(keys));
    this.#wake(await outbox.waitingDestinations());
  }

  /** Records the batches that end soon. The others stay in the outbox, for the next start. */
  async stop(): Promise<void> {
    this.#stopped = true;
    for (const { pause } of this.#lanes.values()) pause?.timer.cancel();
    await this.#turns.finish(STOP_GRACE_MS);
  }

  /** Cuts short the wait of a destination that has deliveries waiting. */
  tryNow(destinationKey: string): void {
    const scheduled = this.#lanes.get(destinationKey);
    if (!scheduled) return;
    scheduled.hurried = true;
    if (!scheduled.pause) return;
    scheduled.pause.timer.cancel();
    void this.#drive(scheduled);
  }

  /** `undefined` where a try is due or under way, or nothing waits. */
  nextTryAt(destinationKey: string): number | undefined {
    return this.#lanes.get(destinationKey)?.pause?.endsAt;
  }

  #wake(keys: readonly string[]): void {
    if (this.#stopped) return;
    for (const key of keys) {
      const known = this.#lanes.get(key);
      if (known) {
        known.added = true;
        this.#recountSoon(known);
      } else {
        const lane = new Lane(key, this.#options, this.#tries, this.#channels);
        const scheduled = { lane, added: false };
        this.#lanes.set(key, scheduled);
        void this.#drive(scheduled);
      }
    }
  }

  async #drive(scheduled: Scheduled): Promise<void> {
    const { lane } = scheduled;
    scheduled.pause = undefined;
    while (!this.#stopped) {
      scheduled.added = scheduled.hurried = false;
      const next = await this.#takeTurn(lane);
      if (next === 'empty') {
        if (!scheduled.added) return void this.#lanes.delete(lane.key);
      } else if (next > 0 && !scheduled.hurried && !this.#stopped) {
        this.#pause(scheduled, next);
        if (scheduled.added) this.#recountSoon(scheduled);
        return;
      }
    }
  }

  #pause(scheduled: Scheduled, waitMs: number): void {
    const { clock } = this.#options;
    scheduled.pause?.timer.cancel();
    const timer = clock.setTimer(waitMs, () => void this.#drive(scheduled));
    scheduled.pause = { timer, endsAt: clock.now() + waitMs };
  }

  /** A new delivery may fill the batch for which a lane waits. */
  #recountSoon(scheduled: Scheduled): void {
    const { pause, lane } = scheduled;
    const afterMs = lane.recountAfterMs;
    if (!pause || afterMs === undefined) return;
    if (afterMs === 0) this.tryNow(lane.key);
    else if (pause.endsAt > this.#options.clock.now() + afterMs) this.#pause(scheduled, afterMs);
  }

  #takeTurn(lane: Lane): Promise<NextTurn> {
    const health = lane.isFailing ? 'failing' : 'sound';
    const inSlot = (step: () => Promise<NextTurn>): Promise<NextTurn> =>
      this.#slots.use(health, async () =>
        this.#stopped ? 0 : this.#turns.track(step()).catch((error) => lane.afterOwnFault(error)),
      );
    if (lane.origin === undefined) return inSlot(() => lane.findOrigin());
    // One host behind many URLs must not take every slot.
    return this.#originSlots.use(`${health} ${lane.origin}`, () => inSlot(() => lane.sendBatch()));
  }
}
