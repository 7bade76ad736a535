import { ACKNOWLEDGE, type Answer, RESET } from '../coap/endpoint.js';
import { Code, isSuccess, isWhole, type Message } from '../coap/message.js';
import { isSamePeer, type Peer } from '../coap/transport.js';
import { UnavailableError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { decodePayload } from './codecs/index.js';
import { codecContext, Conversation, type ConversationParts } from './conversation.js';
import type { Observation } from './observation.js';
import type { ObservationTable } from './observation-table.js';
import { type Failure, failure, failureOf, type Outcome, refusalIn } from './outcome.js';
import type { Registry } from './registry.js';
import type { DeviceSink } from './sink.js';

export interface NotificationsParts extends ConversationParts {
  registry: Registry;
  sink: DeviceSink;
  logger: Logger;
}

/** What a message of an observation said, and the commit of all that followed from it. */
export interface Taken {
  outcome: Outcome;
  stored: Promise<unknown> | undefined;
}

const NOT_OBSERVED = failure('refused', 'The device gave the value, but will not send changes');

/** Hands the sink what comes under an observation's token (RFC 7641 §3.2). */
export class Notifications {
  readonly #parts: NotificationsParts;
  readonly #table: ObservationTable;
  /** For each notification whose further blocks are being fetched, the means to give that up. */
  readonly #fetching = new Map<Observation, AbortController>();

  constructor(parts: NotificationsParts, table: ObservationTable) {
    this.#parts = parts;
    this.#table = table;
  }

  receive(message: Message, peer: Peer, isCaughtUp = false): Answer | Promise<Answer> {
    const { registry, clock } = this.#parts;
    const { custody } = registry;
    const observation = this.#table.withToken(message.token);
    if (!observation) {
      if (!custody || isCaughtUp) return { content: RESET };
      return custody.caughtUp().then(() => this.receive(message, peer, true));
    }
    const { registration } = observation;
    if (custody && peer.identity === registration.peer.identity) {
      // A balancer gives a device another address at each node, and after each silence.
      registry.requireHeld(registration, peer);
      registry.move(registration, peer);
    } else if (!isSamePeer(registration.peer, peer)) {
      // A NAT may have moved the device. Its Update will show that, and the Observe is sent again.
      observation.wasResetElsewhere = true;
      return { content: RESET };
    }
    registry.follow(registration, peer);
    const answer = { content: ACKNOWLEDGE, onSent: () => registry.heard(registration) };
    if (message.code === Code.valid) return answer;

    const now = clock.now();
    const isNewest = observation.advance(message.observe, now);
    if (isNewest) this.#fetching.get(observation)?.abort();
    if (isWhole(message)) {
      // A late one was measured before the newest, and must not replace it in the cache.
      const time = isNewest ? now : observation.newestAt - 1;
      return this.take(observation, message, time).stored?.then(() => answer) ?? answer;
    }
    // The device no longer has the rest of a late one.
    if (!isNewest) return answer;
    const controller = new AbortController();
    this.#fetching.set(observation, controller);
    const onSent = (): void => {
      answer.onSent();
      void this.settled(this.#complete(observation, message, controller));
    };
    return { ...answer, onSent };
  }

  /**
   * Handles a whole notification, or the answer to an Observe.
   * @param quiet the caller takes care of the outcome
   */
  take(observation: Observation, message: Message, time: number, quiet = false): Taken {
    if (!isSuccess(message.code)) {
      const outcome = refusalIn(message);
      return { outcome, stored: this.end(observation, outcome, quiet) };
    }
    const { sink } = this.#parts;
    const read = this.#read(observation, message);
    const goesOn = message.observe !== undefined;
    const activated = goesOn ? this.#table.activate(observation) : undefined;
    let stored: Promise<unknown> | undefined;
    if (!read.ok) stored = quiet ? undefined : this.report(observation, read);
    else if (!quiet || !goesOn) {
      stored = sink.notified({
        observation,
        readings: read.readings ?? [],
        time,
        fingerprint: message.fingerprint,
      });
    }
    if (goesOn) return { outcome: read, stored: both(activated, stored) };
    const ended = this.end(observation, NOT_OBSERVED, quiet);
    return { outcome: read.ok ? NOT_OBSERVED : read, stored: both(stored, ended) };
  }

  /** The device has refused the observation, or has ended it. */
  end(observation: Observation, failed: Failure, quiet: boolean): Promise<unknown> | undefined {
    const stopped = this.#table.stop(observation, failed);
    return quiet ? stopped : both(stopped, this.report(observation, failed));
  }

  async report(observation: Observation, failed: Failure): Promise<void> {
    const { sink } = this.#parts;
    await Promise.all([
      failed.cause === 'undecodable' && sink.undecodable(observation.registration, failed.reason),
      sink.observationFailed(observation, failed),
    ]);
  }

  /** The store reports its own faults, and an observation that it lacks is set up again. */
  async settled(work: Promise<unknown> | undefined): Promise<void> {
    try {
      await work;
    } catch (err) {
      if (err instanceof UnavailableError) return;
      this.#parts.logger.error({ err }, 'A notification was not handled');
    }
  }

  #read({ registration, target }: Observation, { contentFormat, payload }: Message): Outcome {
    try {
      const context = codecContext(this.#parts, registration, target.path);
      return { ok: true, readings: decodePayload(contentFormat, payload, context) };
    } catch (error) {
      return failureOf(error);
    }
  }

  /** Fetches the further blocks of a notification, unless a newer one comes first. */
  async #complete(
    observation: Observation,
    first: Message,
    controller: AbortController,
  ): Promise<void> {
    const { registration, target, accept, newestAt } = observation;
    const talk = new Conversation(this.#parts, registration, { signal: controller.signal });
    let whole: Message;
    try {
      const request = { ...talk.readRequest(target, accept), observe: 0 };
      whole = await registration.inTurn(() => talk.fetchRest(request, first));
    } catch (error) {
      const failed = failureOf(error);
      if (failed.cause === 'aborted' || failed.cause === 'closed') return;
      return await this.report(observation, failed);
    } finally {
      if (this.#fetching.get(observation) === controller) this.#fetching.delete(observation);
    }
    await this.take(observation, whole, newestAt).stored;
  }
}

function both(a?: Promise<unknown>, b?: Promise<unknown>): Promise<unknown> | undefined {
  return a && b ? Promise.all([a, b]) : (a ?? b);
}
