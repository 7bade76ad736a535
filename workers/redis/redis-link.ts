import { randomBytes } from 'node:crypto';
import { Redis } from 'ioredis';
import { Deferred } from '../../server/support/deferred.js';
import { messageOf, StartupError, UnavailableError } from '../../server/support/errors.js';
import { withDeadline } from '../../server/support/in-flight.js';
import type { Logger } from '../../server/support/logger.js';
import type { SecretBox } from '../../server/support/secret-box.js';
import type { CallHandler, CallKind, NodeLink } from '../node-link.js';
import { describeFault } from './connection.js';

/** It bounds waits for other processes, and so does not go by the injected clock. */
const BEAT_MS = 1000;
const MAX_SILENT_BEATS = 10;
const RECONNECT_DELAY_MS = 500;
const CONNECT_DEADLINE_MS = 10_000;

type Message = { from: number } & (
  | { type: 'call'; id: string; kind: string; input: unknown }
  | { type: 'done'; id: string; output: unknown }
  | { type: 'failed'; id: string; reason: string }
  | { type: 'cancel'; id: string }
  /** A channel loses what is sent during a break, so each side tells what it still waits for or runs. */
  | { type: 'waiting' | 'running'; ids: string[] }
);

interface Open {
  nodeId: number;
  silentBeats: number;
  end(reason: string): void;
}

export interface RedisLinkOptions {
  redisUrl: string;
  nodeId: number;
  secrets: SecretBox;
  logger: Logger;
}

/** Each node listens on a channel of its own. Messages are sealed, since Redis may be shared. */
export class RedisLink implements NodeLink {
  readonly #options: RedisLinkOptions;
  readonly #prefix: string;
  readonly #life = randomBytes(6).toString('hex');
  readonly #speaker: Redis;
  readonly #listener: Redis;
  readonly #handlers = new Map<string, CallHandler<never, unknown>>();
  readonly #awaited = new Map<string, Open & { resolve(output: unknown): void }>();
  readonly #running = new Map<string, Open>();
  readonly #beats = setInterval(() => this.#beat(), BEAT_MS);
  #callCount = 0;

  private constructor(options: RedisLinkOptions) {
    this.#options = options;
    this.#prefix = `scampi:${options.secrets.digest('node links')}`;
    const connect = (): Redis =>
      new Redis(options.redisUrl, {
        lazyConnect: true,
        enableOfflineQueue: false,
        autoResendUnfulfilledCommands: false,
        retryStrategy: () => RECONNECT_DELAY_MS,
        disconnectTimeout: 100,
        // The job queue reports a Redis that is away.
      }).on('error', () => {});
    this.#speaker = connect();
    this.#listener = connect().on('message', (_channel: string, text: string) => this.#hear(text));
  }

  /** Throws a `StartupError`. */
  static async open(options: RedisLinkOptions): Promise<RedisLink> {
    const link = new RedisLink(options);
    const subscribed = Promise.all([link.#speaker.connect(), link.#listener.connect()]).then(() =>
      link.#listener.subscribe(link.#channelOf(options.nodeId)),
    );
    await withDeadline(subscribed, CONNECT_DEADLINE_MS).catch((error: unknown) => {
      link.close();
      throw new StartupError(describeFault(options.redisUrl, error));
    });
    return link;
  }

  answer<Input, Output>(kind: CallKind<Input, Output>, handler: CallHandler<Input, Output>): void {
    this.#handlers.set(kind.name, handler);
  }

  async call<Input, Output>(
    nodeId: number,
    kind: CallKind<Input, Output>,
    input: Input,
    signal?: AbortSignal,
  ): Promise<Output> {
    if (signal?.aborted) throw new UnavailableError('The call was given up');
    const id = `${this.#life}-${++this.#callCount}`;
    const { promise, resolve, reject } = new Deferred<unknown>();
    const end = (reason: string): void => reject(new UnavailableError(`Node ${nodeId} ${reason}`));
    const cancel = (): void => {
      this.#send(nodeId, { type: 'cancel', id });
      end('is no longer waited for');
    };
    this.#awaited.set(id, { nodeId, silentBeats: 0, end, resolve });
    signal?.addEventListener('abort', cancel);
    this.#send(nodeId, { type: 'call', id, kind: kind.name, input }, end);
    try {
      return (await promise) as Output;
    } finally {
      this.#awaited.delete(id);
      signal?.removeEventListener('abort', cancel);
    }
  }

  /** Ends the calls to and from the nodes that are not among these. */
  keepOnly(isAlive: (nodeId: number) => boolean): void {
    for (const open of this.#allOpen()) if (!isAlive(open.nodeId)) open.end('has gone');
  }

  close(): void {
    clearInterval(this.#beats);
    this.keepOnly(() => false);
    this.#speaker.disconnect();
    this.#listener.disconnect();
  }

  #allOpen(): Open[] {
    return [...this.#awaited.values(), ...this.#running.values()];
  }

  #channelOf(nodeId: number): string {
    return `${this.#prefix}:${nodeId}`;
  }

  #send(nodeId: number, message: object, onLost: (reason: string) => void = () => {}): void {
    const { secrets, nodeId: from } = this.#options;
    this.#speaker
      .publish(this.#channelOf(nodeId), secrets.seal(JSON.stringify({ ...message, from })))
      .then(
        (listeners) =>
          listeners === 0 && onLost('does not listen: it is stopping, or has another Redis'),
        () => onLost('cannot be reached, since Redis is away'),
      );
  }

  #hear(text: string): void {
    let message: Message;
    try {
      message = JSON.parse(this.#options.secrets.open(text)) as Message;
    } catch (err) {
      return this.#options.logger.warn({ err }, 'Ignored an unreadable message of a node');
    }
    switch (message.type) {
      case 'call':
        return void this.#run(message);
      case 'done':
        return this.#awaited.get(message.id)?.resolve(message.output);
      case 'failed':
        return this.#awaited.get(message.id)?.end(`could not do it: ${message.reason}`);
      case 'cancel':
        return this.#running.get(message.id)?.end('has given up');
      case 'waiting':
      case 'running':
        for (const id of message.ids) {
          const open = (message.type === 'waiting' ? this.#running : this.#awaited).get(id);
          if (open) open.silentBeats = 0;
        }
    }
  }

  async #run({ from: nodeId, id, kind, input }: Message & { type: 'call' }): Promise<void> {
    const aborter = new AbortController();
    this.#running.set(id, { nodeId, silentBeats: 0, end: () => aborter.abort() });
    try {
      const handler = this.#handlers.get(kind);
      if (!handler) throw new UnavailableError('it is still starting, or of another version');
      const output = await handler(input as never, { nodeId, signal: aborter.signal });
      this.#send(nodeId, { type: 'done', id, output });
    } catch (err) {
      if (!(err instanceof UnavailableError)) {
        this.#options.logger.error({ err, kind }, "Another node's call failed");
      }
      this.#send(nodeId, { type: 'failed', id, reason: messageOf(err) });
    }
    this.#running.delete(id);
  }

  #beat(): void {
    for (const [type, opens] of [
      ['waiting', this.#awaited],
      ['running', this.#running],
    ] as const) {
      const idsByNode = new Map<number, string[]>();
      for (const [id, open] of opens) {
        if (++open.silentBeats > MAX_SILENT_BEATS) open.end('does not answer');
        else if (!idsByNode.get(open.nodeId)?.push(id)) idsByNode.set(open.nodeId, [id]);
      }
      for (const [nodeId, ids] of idsByNode) this.#send(nodeId, { type, ids });
    }
  }
}
