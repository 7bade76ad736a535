import type { Cluster } from '../../db/cluster.js';
import { Deferred } from '../support/deferred.js';
import { messageOf } from '../support/errors.js';

/** Has what only one node may do taken up here, at the start or when the lead comes to this node. */
export class Leadership {
  readonly #cluster: Cluster | undefined;
  readonly #ready = new Deferred();
  readonly #lost = new Deferred<string>();
  #takingUp: Promise<void> | undefined;
  #isStopped = false;

  constructor(cluster: Cluster | undefined) {
    this.#cluster = cluster;
    cluster?.on('ousted', this.#lost.resolve);
    // Only requests wait for it, and there may be none.
    this.#ready.promise.catch(() => {});
  }

  /** Resolves once all is taken up. */
  get ready(): Promise<void> {
    return this.#ready.promise;
  }

  /** Resolves, with the reason, if the server has to start anew. */
  get lost(): Promise<string> {
    return this.#lost.promise;
  }

  /** Once all is restored. Where this node leads from the start, it waits for the duties. */
  async start(duties: () => Promise<void>): Promise<void> {
    const cluster = this.#cluster;
    const takeUp = (): Promise<void> => (this.#takingUp ??= duties().then(this.#ready.resolve));
    await cluster?.start();
    if (!cluster || cluster.isLeader) return takeUp();
    cluster.on('members', () => {
      if (!cluster.isLeader || this.#isStopped) return;
      takeUp().catch((error: unknown) => {
        this.#ready.reject(error);
        this.#lost.resolve(`it could not take the lead: ${messageOf(error)}`);
      });
    });
  }

  /** So that no duty begins after its part has stopped. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.allSettled([this.#takingUp]);
  }
}
