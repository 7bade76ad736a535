import { Deferred } from '../support/deferred.js';
import type { Context } from './context.js';
import { type RunningServer, startServer } from './running-server.js';

/** A server that starts anew in its process whenever the other nodes have gone on without it. */
export class LastingServer {
  current: RunningServer;
  readonly #stopping = new Deferred();
  /** Resolves after `stop`, and rejects where a new start has failed. */
  readonly ended: Promise<void>;

  private constructor(first: RunningServer, context: Context) {
    this.current = first;
    this.ended = this.#last(context);
  }

  static async start(context: Context): Promise<LastingServer> {
    return new LastingServer(await startServer(context), context);
  }

  stop(): Promise<void> {
    this.#stopping.resolve();
    return this.ended;
  }

  async #last(context: Context): Promise<void> {
    for (;;) {
      const reason = await Promise.race([this.#stopping.promise, this.current.lost]);
      if (reason === undefined) return this.current.stop();
      context.logger.warn({ reason }, 'This node starts anew');
      await this.current.stop(0);
      this.current = await startServer(context);
      const { httpUrl, coapUrl } = this.current;
      context.logger.info({ httpUrl, coapUrl }, 'This node is back');
    }
  }
}
