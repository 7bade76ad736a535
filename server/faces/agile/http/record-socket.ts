import type { WebSocket } from 'ws';
import { HEARTBEAT_MS } from '../../../http/events/event-stream.js';
import type { Clock, Timer } from '../../../support/clock.js';
import type { RecordObject } from '../devices/records.js';
import type { Watcher } from '../devices/subscriptions.js';

/** What may lie unsent when more comes. The system's buffers hold some more. */
export const MAX_UNSENT_BYTES = 1024 * 1024;
/** Records that may wait for a decision point. */
const MAX_UNJUDGED = 1000;

/** RFC 6455 §7.4.1 */
export const CLOSE = { normal: 1000, goingAway: 1001, policy: 1008 } as const;

export interface RecordSocketParts {
  socket: WebSocket;
  clock: Clock;
  /** Whether the caller still has its right. */
  isAllowed: () => Promise<boolean>;
  /** Subscribes, and gives what ends that. */
  watch: (watcher: Watcher) => () => void;
}

/** One caller's records. Each is judged just before it leaves. */
export class RecordSocket implements Watcher {
  readonly #parts: RecordSocketParts;
  readonly #unwatch: () => void;
  readonly #unjudged: RecordObject[] = [];
  #isJudging = false;
  #isOver = false;
  #heartbeat: Timer;

  constructor(parts: RecordSocketParts) {
    this.#parts = parts;
    this.#heartbeat = parts.clock.setTimer(HEARTBEAT_MS, () => this.#beat());
    this.#unwatch = parts.watch(this);
    // After an error `ws` closes the socket itself. Its pongs take room too.
    parts.socket
      .on('error', () => this.#finish())
      .on('close', () => this.#finish())
      .on('ping', () => this.#dropIfSlow());
  }

  record(record: RecordObject): void {
    if (this.#unjudged.push(record) > MAX_UNJUDGED)
      this.close(CLOSE.policy, 'The permissions come too slowly');
    else void this.#judge();
  }

  ended(): void {
    this.close(CLOSE.normal, 'The subscriptions of the device were ended');
  }

  close(code: number, reason: string): void {
    this.#finish();
    this.#parts.socket.close(code, reason);
  }

  #finish(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#heartbeat.cancel();
    this.#unwatch();
  }

  /** The ping keeps proxies from closing a quiet socket, and lets TCP find a peer that is gone. */
  #beat(): void {
    this.#heartbeat = this.#parts.clock.setTimer(HEARTBEAT_MS, () => this.#beat());
    this.#parts.socket.ping();
    void this.#judge();
  }

  async #judge(): Promise<void> {
    if (this.#isJudging) return;
    this.#isJudging = true;
    do {
      const records = this.#unjudged.splice(0);
      if (!(await this.#parts.isAllowed().catch(() => false)))
        return this.close(CLOSE.policy, 'The permission has ended, or cannot be confirmed');
      for (const record of records) {
        this.#dropIfSlow();
        if (!this.#isOver) this.#parts.socket.send(JSON.stringify(record));
      }
    } while (this.#unjudged.length > 0 && !this.#isOver);
    this.#isJudging = false;
  }

  /** Such a reader would not get to a reason, and is cut off. */
  #dropIfSlow(): void {
    if (this.#parts.socket.bufferedAmount <= MAX_UNSENT_BYTES) return;
    this.#finish();
    this.#parts.socket.terminate();
  }
}
