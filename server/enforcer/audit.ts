import type { Boom } from '@hapi/boom';
import type { Request } from '@hapi/hapi';
import type { AuditRecord } from '../../db/records.js';
import type { AuditStore } from '../../db/store.js';
import type { Clock, Timer } from '../support/clock.js';
import { hostOf } from '../support/host.js';
import type { Logger } from '../support/logger.js';
import type { Action } from './action.js';
import { withoutTokens } from './tokens.js';

/** Who did or tried what, as far as it is known. */
export interface Deed {
  account?: string;
  action?: Action;
}

const WRITE_AFTER_MS = 1000;
const WINDOW_MS = 60_000;
/** The refusals that are recorded in a window, so that a flood does not push out all older rows. */
const MAX_REFUSALS = { ofAll: 5000, ofAccount: 1000, ofAddress: 200 };
const MAX_TEXT_LENGTH = 500;

/** Records refusals and changes. Refusals wait a moment, to share a write. */
export class Audit {
  readonly #store: AuditStore | undefined;
  readonly #clock: Clock;
  readonly #logger: Logger;
  readonly #refused = new WeakSet<Request>();
  #waiting: AuditRecord[] = [];
  #leftOut = 0;
  #window = { until: 0, total: 0, counts: new Map<string, number>() };
  #timer: Timer | undefined;
  #lastWrite: Promise<void> = Promise.resolve();

  constructor(store: AuditStore | undefined, clock: Clock, logger: Logger) {
    this.#store = store;
    this.#clock = clock;
    this.#logger = logger;
  }

  /** Records a request once. `isKnown` says that its caller has proved who it is. */
  refusal(request: Request, error: Boom, deed: Deed = {}, isKnown = false): void {
    if (this.#refused.has(request)) return;
    this.#refused.add(request);
    const hasRoom = isKnown
      ? this.#takeRoom(`account ${deed.account}`, MAX_REFUSALS.ofAccount)
      : this.#takeRoom(`address ${hostOf(request.info.remoteAddress)}`, MAX_REFUSALS.ofAddress);
    if (hasRoom) this.#add(request, deed, error.output.statusCode, error.message);
    else this.#leftOut++;
    this.#timer ??= this.#clock.setTimer(WRITE_AFTER_MS, () => void this.flush());
  }

  /** Resolves once the row is stored, or logged where it cannot be. */
  change(request: Request, deed: Deed, status: number, reason: string): Promise<void> {
    this.#add(request, deed, status, reason);
    return this.flush();
  }

  /** Writes what waits. It never rejects. */
  flush(): Promise<void> {
    this.#lastWrite = this.#lastWrite.then(() => this.#write());
    return this.#lastWrite;
  }

  #add(request: Request, { account, action }: Deed, status: number, reason: string): void {
    this.#waiting.push({
      time: this.#clock.now(),
      account: account && clipped(account),
      address: request.info.remoteAddress,
      verb: request.method.toUpperCase(),
      path: clipped(request.path ?? ''),
      action: action && {
        entityId: clipped(action.entityId),
        entityType: clipped(action.entityType),
        field: clipped(action.field),
        method: action.method,
      },
      status,
      reason: clipped(reason),
    });
  }

  #takeRoom(source: string, limit: number): boolean {
    const now = this.#clock.now();
    if (now >= this.#window.until) {
      this.#window = { until: now + WINDOW_MS, total: 0, counts: new Map() };
    }
    const { counts, total } = this.#window;
    const count = counts.get(source) ?? 0;
    if (count >= limit || Math.max(total, this.#waiting.length) >= MAX_REFUSALS.ofAll) return false;
    counts.set(source, count + 1);
    this.#window.total++;
    return true;
  }

  async #write(): Promise<void> {
    this.#timer?.cancel();
    this.#timer = undefined;
    const rows = this.#waiting;
    if (this.#leftOut > 0) {
      rows.push({
        time: this.#clock.now(),
        reason: `Further refusals, too many to list: ${this.#leftOut}`,
      });
    }
    this.#waiting = [];
    this.#leftOut = 0;
    if (rows.length === 0) return;
    await this.#store?.append(rows).catch((err: unknown) => {
      const changes = rows.filter(({ status = 400 }) => status < 400);
      this.#logger.warn({ err, count: rows.length, changes }, 'Rows of the audit were not stored');
    });
  }
}

function clipped(given: string): string {
  const text = withoutTokens(given);
  if (text.length <= MAX_TEXT_LENGTH) return text;
  // A copy: a slice would keep the whole text alive.
  return `${Buffer.from(text.slice(0, MAX_TEXT_LENGTH)).toString()}…`;
}
