import type { Clock, Timer } from '../server/support/clock.js';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../server/support/dates.js';
import { messageOf } from '../server/support/errors.js';
import type { Logger } from '../server/support/logger.js';
import type { ContextStore } from './context-store.js';
import type { HistoryStore, TimeRange } from './store.js';

/** What has no limit is kept for good. */
export interface RetentionLimits {
  /** Of values, events and samples. */
  historyDays?: number;
  maxDeadDeliveries?: number;
}

export type AgingTable = 'history' | 'events' | 'samples';

/** Each removal goes in slices, and gives the count of each. */
export interface Sweeper {
  removeOld(table: AgingTable, before: number): AsyncIterable<number>;
  /** All but the newest. */
  removeDead(kept: number): AsyncIterable<number>;
}

export interface RetentionOptions extends RetentionLimits {
  sweeper: Sweeper;
  /** Where several processes share the data, whether it is this one's task. */
  isInCharge?: () => boolean;
  clock: Clock;
  logger: Logger;
}

const FIRST_SWEEP_MS = MINUTE_MS;
const BETWEEN_SWEEPS_MS = HOUR_MS;
/** Rows are hidden so long before they go, so that none vanishes from an answer under way. */
const HIDDEN_MS = HOUR_MS;

/** Removes what is past its limit, a slice at a time, with the waiting commits between slices. */
export class Retention {
  readonly #options: RetentionOptions;
  #timer: Timer | undefined;
  #stopped = false;

  constructor(options: RetentionOptions) {
    this.#options = options;
    const { historyDays, maxDeadDeliveries } = options;
    if ((historyDays ?? maxDeadDeliveries) !== undefined) this.#sweepIn(FIRST_SWEEP_MS);
  }

  /** The history without the rows that are past the limit, whether or not they are removed yet. */
  hideOld(history: HistoryStore): HistoryStore {
    if (this.#options.historyDays === undefined) return history;
    return {
      values: (endpoint, path, query) => history.values(endpoint, path, this.#kept(query)),
      moments: (endpoint, paths, query) => history.moments(endpoint, paths, this.#kept(query)),
      events: (endpoint, query) => history.events(endpoint, this.#kept(query)),
      countEvents: (endpoint, range) => history.countEvents(endpoint, this.#kept(range)),
    };
  }

  /** The same for samples. A removal takes the hidden ones too, and does not count them. */
  hideOldSamples(context: ContextStore): ContextStore {
    if (this.#options.historyDays === undefined) return context;
    return {
      ...context,
      samples: (series, query) => context.samples(series, this.#kept(query)),
      countSamples: (series, range) => context.countSamples(series, this.#kept(range)),
      removeSamples: async (series, { from, to = Infinity }) => {
        const shown = this.#kept({ from, to });
        const count = await context.removeSamples(series, shown);
        if (shown.from !== from) {
          await context.removeSamples(series, { from, to: Math.min(to, shown.from) });
        }
        return count;
      },
    };
  }

  stop(): void {
    this.#stopped = true;
    this.#timer?.cancel();
  }

  #kept<Query extends TimeRange>(query: Query): Query & { from: number } {
    return { ...query, from: Math.max(query.from ?? -Infinity, this.#keptFrom()) };
  }

  #keptFrom(): number {
    const { clock, historyDays = Infinity } = this.#options;
    return clock.now() - historyDays * DAY_MS;
  }

  #sweepIn(delayMs: number): void {
    if (this.#stopped) return;
    this.#timer = this.#options.clock.setTimer(delayMs, () => void this.#sweep());
  }

  async #sweep(): Promise<void> {
    const { isInCharge, logger } = this.#options;
    try {
      if (isInCharge?.() !== false) await this.#removeAll();
    } catch (error) {
      if (!this.#stopped)
        logger.warn({ fault: messageOf(error) }, 'Old data cannot be removed now');
    }
    this.#sweepIn(BETWEEN_SWEEPS_MS);
  }

  async #removeAll(): Promise<void> {
    const { historyDays, maxDeadDeliveries: kept, sweeper, logger } = this.#options;
    const count = kept === undefined ? 0 : await this.#sum(sweeper.removeDead(kept));
    if (count > 0) logger.warn({ count, kept }, 'The oldest dead deliveries were removed');
    if (historyDays === undefined) return;
    const before = this.#keptFrom() - HIDDEN_MS;
    const values = await this.#sum(sweeper.removeOld('history', before));
    const events = await this.#sum(sweeper.removeOld('events', before));
    const samples = await this.#sum(sweeper.removeOld('samples', before));
    if (values + events + samples > 0) {
      logger.info({ values, events, samples }, 'Old history was removed');
    }
  }

  async #sum(slices: AsyncIterable<number>): Promise<number> {
    let total = 0;
    if (this.#stopped) return total;
    for await (const count of slices) {
      total += count;
      if (this.#stopped) break;
    }
    return total;
  }
}
