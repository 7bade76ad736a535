import { ContentFormat } from '../lwm2m/codecs/codec.js';
import type { Clock, Timer } from '../support/clock.js';
import { messageOf } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import {
  bootstrapAddress,
  bootstrapInstance,
  type ServerAccount,
  serverAccount,
} from './accounts.js';
import type { Bootstrap } from './bootstrap.js';
import { registrationLinks } from './links.js';
import { expectSuccess } from './messages.js';
import { type ObjectTree, SECURITY } from './object-tree.js';
import type { Observations } from './observations.js';
import { type Announcement, type Identity, Registration, type Requester } from './registration.js';

const UPDATE_AFTER_SHARE_OF_LIFETIME = 0.75;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;

export interface LifecycleParts extends Identity {
  bootstrapPack: boolean;
  tree: ObjectTree;
  bootstrap: Bootstrap;
  observations: Observations;
  request: Requester;
  clock: Clock;
  logger: Logger;
  onRegistered: () => void;
}

/** Gets a device registered and keeps it so, with one request under way at a time. */
export class Lifecycle {
  registration?: Registration;
  readonly #parts: LifecycleParts;
  #lastTurn: Promise<void> = Promise.resolve();
  #timer?: Timer;
  #failures = 0;
  #wantsRegister = false;
  #wantsBootstrap = false;
  #isStopped = false;

  constructor(parts: LifecycleParts) {
    this.#parts = parts;
  }

  /** Makes the request that is next: Bootstrap-Request, Register or Update. Never rejects. */
  proceed(isNeeded = (): boolean => true): Promise<void> {
    this.#lastTurn = this.#lastTurn.then(async () => {
      if (this.#isStopped || this.#parts.bootstrap.isUnderWay || !isNeeded()) return;
      this.#timer?.cancel();
      await this.#step().catch((error: unknown) => this.retryLater(messageOf(error)));
    });
    return this.#lastTurn;
  }

  /** Sends an Update if the lifetime, the binding or the instances have changed. */
  announceChanges(): void {
    void this.proceed(() => {
      const account = serverAccount(this.#parts.tree);
      return (
        typeof account !== 'string' && !!this.registration?.isBehind(this.#announcement(account))
      );
    });
  }

  registerAnew(): void {
    this.#wantsRegister = true;
    void this.proceed(() => this.#wantsRegister);
  }

  bootstrapAnew(): void {
    this.#wantsBootstrap = true;
    void this.proceed();
  }

  retryLater(reason: string): void {
    if (this.#isStopped) return;
    const { logger, endpoint } = this.#parts;
    logger[this.#failures === 0 ? 'warn' : 'debug']({ endpoint }, `${reason}; trying again`);
    this.#proceedAfter(Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** this.#failures++));
  }

  /** Lets a request that is under way end, and deregisters. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#timer?.cancel();
    if (!this.registration) await this.#lastTurn;
    await this.registration?.deregister();
  }

  async #step(): Promise<void> {
    const { tree, observations, request, logger, endpoint, onRegistered } = this.#parts;
    const account = serverAccount(tree);
    if (typeof account === 'string' || this.#wantsBootstrap) return this.#askForBootstrap();

    const announcement = this.#announcement(account);
    if (this.#wantsRegister || !(await this.registration?.update(announcement))) {
      if (this.#isStopped) return;
      this.#wantsRegister = false;
      this.registration = undefined;
      // A new registration starts with no observations, and the server may make one at once.
      observations.clear();
      observations.release();
      this.registration = await Registration.register(
        request,
        account.address,
        this.#parts,
        announcement,
      );
      logger.debug({ endpoint }, 'Registered');
    }
    this.#failures = 0;
    this.#proceedAfter(account.lifetimeSeconds * 1000 * UPDATE_AFTER_SHARE_OF_LIFETIME);
    onRegistered();
  }

  async #askForBootstrap(): Promise<void> {
    const { tree, bootstrap, observations, request, endpoint, version } = this.#parts;
    // After one refusal, a device that has a server goes back to it.
    this.#wantsBootstrap = false;
    const server = bootstrapAddress(tree);
    const { registration } = this;
    this.registration = undefined;
    observations.clear();
    // Whatever the old server says, the device leaves it.
    await registration?.deregister().catch(() => {});

    const query = [`ep=${endpoint}`];
    if (this.#parts.bootstrapPack) {
      const segments = [...server.prefix, 'bspack'];
      const pack = await request(server, {
        method: 'GET',
        segments,
        query: [...query, `acc=</${SECURITY}/${bootstrapInstance(tree)}>`],
        accept: ContentFormat.senmlCbor,
      });
      if (pack.code === '2.05') {
        bootstrap.applyPack(pack);
        return this.#step();
      }
    }
    if (this.#isStopped) return;
    if (version !== '1.0') query.push(`pct=${ContentFormat.senmlCbor}`);
    // The server's first request may overtake its answer.
    bootstrap.begin();
    try {
      const segments = [...server.prefix, 'bs'];
      expectSuccess(
        'Bootstrap-Request',
        await request(server, { method: 'POST', segments, query }),
      );
    } catch (error) {
      bootstrap.abandon();
      throw error;
    }
  }

  #announcement({ lifetimeSeconds, binding }: ServerAccount): Announcement {
    const { tree, version } = this.#parts;
    // From 1.1 on, queue mode is no part of the binding.
    const links = registrationLinks(tree, version);
    return { lifetimeSeconds, binding: version === '1.0' ? binding : 'U', links };
  }

  #proceedAfter(delayMs: number): void {
    this.#timer?.cancel();
    if (!this.#isStopped)
      this.#timer = this.#parts.clock.setTimer(delayMs, () => void this.proceed());
  }
}
