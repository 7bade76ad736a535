import { Readable } from 'node:stream';
import Boom from '@hapi/boom';
import type { Request } from '@hapi/hapi';
import { mayStill, readable } from '../../enforcer/access.js';
import { type Action, onDevice } from '../../enforcer/action.js';
import type { DeviceEvent } from '../../fleet/events/fleet-events.js';
import type { Clock, Timer } from '../../support/clock.js';

export const HEARTBEAT_MS = 15_000;
/** What may lie unsent when more comes. The system's buffers hold some more. */
export const MAX_UNSENT_BYTES = 4 * 1024 * 1024;
/** Events that may wait for a decision point. */
const MAX_UNJUDGED = 50_000;
/** How long a reader has to take the `end`. */
const LAST_WORDS_MS = 1000;

/** JSON has no line end of its own, so a device's text cannot begin a field. */
const frame = (name: string, data: object): string =>
  `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;

/** One caller's server-sent events. Each is judged just before it leaves. */
export class EventStream {
  readonly body = new Readable({ read() {} });
  readonly #request: Request;
  readonly #action: Action;
  readonly #clock: Clock;
  #unjudged: DeviceEvent[] = [];
  #isJudging = false;
  #isOver = false;
  #heartbeat: Timer;

  /** @param action the stream lasts while the caller may do this */
  constructor(request: Request, action: Action, clock: Clock, greeting: object) {
    this.#request = request;
    this.#action = action;
    this.#clock = clock;
    this.#heartbeat = clock.setTimer(HEARTBEAT_MS, () => this.#beat());
    this.body.push(frame('ready', greeting));
    request.raw.res.once('close', () => this.#finish());
  }

  send(events: readonly DeviceEvent[]): void {
    if (this.#isOver || events.length === 0) return;
    if (this.#unjudged.length > MAX_UNJUDGED) return this.end('The permissions come too slowly');
    for (const event of events) this.#unjudged.push(event);
    void this.#judge();
  }

  /** A reader that is behind would not get to the reason, and is cut off. */
  end(reason: string): void {
    if (this.#isOver) return;
    this.#finish();
    const { res } = this.#request.raw;
    if (res.writableNeedDrain) return void res.destroy();
    this.body.push(frame('end', { reason }));
    this.body.push(null);
    res.setTimeout(LAST_WORDS_MS, () => res.destroy());
  }

  #finish(): void {
    this.#isOver = true;
    this.#heartbeat.cancel();
    this.#unjudged = [];
  }

  #beat(): void {
    this.#heartbeat = this.#clock.setTimer(HEARTBEAT_MS, () => this.#beat());
    this.#write(': heartbeat\n\n');
    void this.#judge();
  }

  async #judge(): Promise<void> {
    if (this.#isJudging) return;
    this.#isJudging = true;
    try {
      do {
        const events = this.#unjudged.splice(0);
        if (!(await mayStill(this.#request, this.#action))) throw Boom.forbidden();
        this.#write(await this.#framesOf(events));
      } while (this.#unjudged.length > 0);
    } catch (error) {
      if (!Boom.isBoom(error)) this.body.destroy(error as Error);
      else this.end('The permission has ended, or cannot be confirmed');
    } finally {
      this.#isJudging = false;
    }
  }

  async #framesOf(events: readonly DeviceEvent[]): Promise<string> {
    if (events.length === 0) return '';
    const request = this.#request;
    const writable = new Map<string, boolean>();
    let frames = '';
    for (const event of await readable(request, events, ({ endpoint }) => endpoint)) {
      const { kind, endpoint, data, readOnlyData } = event;
      if (readOnlyData && !writable.has(endpoint)) {
        writable.set(endpoint, await mayStill(request, onDevice(endpoint, 'write')));
      }
      frames += frame(kind, readOnlyData && !writable.get(endpoint) ? readOnlyData : data);
    }
    return frames;
  }

  #write(text: string): void {
    if (this.#isOver || text === '') return;
    const unsentBytes = this.body.readableLength + this.#request.raw.res.writableLength;
    if (unsentBytes > MAX_UNSENT_BYTES) this.end('The reader is too slow');
    else this.body.push(text);
  }
}
