import type { Request, ResponseObject, ResponseToolkit } from '@hapi/hapi';
import { callerOf } from '../../enforcer/access.js';
import type { DeclaredAction } from '../../enforcer/action.js';
import { actionOf } from '../../enforcer/declaration.js';
import { nameOf } from '../../enforcer/visit.js';
import type { DeviceEvent } from '../../fleet/events/fleet-events.js';
import type { Clock } from '../../support/clock.js';
import { LimitError, UnavailableError } from '../../support/errors.js';
import { EventStream } from './event-stream.js';

export const MAX_STREAMS = 200;
export const MAX_STREAMS_PER_CALLER = 50;

const STOPPING = 'The server is stopping';

/** Begins to send events, and gives what ends that. */
export type Source = (
  send: (events: readonly DeviceEvent[]) => void,
  end: (reason: string) => void,
) => () => void;

/** The open streams of server-sent events of one server. */
export class Streams {
  readonly #clock: Clock;
  /** With the names of their callers. */
  readonly #open = new Map<EventStream, string>();
  #isClosed = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get size(): number {
    return this.#open.size;
  }

  /** The stream lasts while the caller may do what the route declares. */
  open(request: Request, h: ResponseToolkit, source: Source, greeting = {}): ResponseObject {
    const caller = nameOf(callerOf(request));
    this.#checkRoom(caller);
    // Its `close` has passed, and nothing would free its place.
    if (request.raw.res.destroyed) return h.response();
    const action = actionOf(request.route.settings.plugins!.enforcer as DeclaredAction, request);
    const stream = new EventStream(request, action, this.#clock, greeting);
    const stop = source(
      (events) => stream.send(events),
      (reason) => stream.end(reason),
    );
    this.#open.set(stream, caller);
    request.raw.res.once('close', () => {
      stop();
      this.#open.delete(stream);
    });
    // A compressor would hold events back, and so would nginx without the last header.
    request.info.acceptEncoding = 'identity';
    return h
      .response(stream.body)
      .type('text/event-stream')
      .header('Cache-Control', 'no-store')
      .header('Connection', 'close')
      .header('X-Accel-Buffering', 'no');
  }

  close(): void {
    this.#isClosed = true;
    for (const stream of this.#open.keys()) stream.end(STOPPING);
  }

  #checkRoom(caller: string): void {
    if (this.#isClosed) throw new UnavailableError(STOPPING);
    if (this.#open.size >= MAX_STREAMS) {
      throw new LimitError(`${MAX_STREAMS} streams are open already`);
    }
    const own = [...this.#open.values()].filter((name) => name === caller);
    if (own.length >= MAX_STREAMS_PER_CALLER) {
      throw new LimitError(`This caller has ${MAX_STREAMS_PER_CALLER} streams open already`);
    }
  }
}
