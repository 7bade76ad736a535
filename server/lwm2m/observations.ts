import type { Answer } from '../coap/endpoint.js';
import { newToken } from '../coap/exchanges.js';
import { isSuccess, isWhole, type Message } from '../coap/message.js';
import { upload } from '../coap/transfer.js';
import type { Peer } from '../coap/transport.js';
import { Conversation } from './conversation.js';
import { Notifications, type NotificationsParts, type Taken } from './notifications.js';
import { Observation } from './observation.js';
import { ObservationTable } from './observation-table.js';
import { type Failure, failureOf, type Outcome, refusalIn } from './outcome.js';
import type { Registration } from './registration.js';
import type { Target } from './target.js';

export interface StartOptions {
  format?: number;
  signal?: AbortSignal;
  /** The caller takes care of the outcome; the sink gets only the later notifications. */
  quiet?: boolean;
}

/** Observe and Cancel (RFC 7641). A registration has one observation for each target. */
export class Observations {
  readonly #parts: NotificationsParts;
  readonly #table: ObservationTable;
  readonly #notifications: Notifications;

  constructor(parts: NotificationsParts) {
    this.#parts = parts;
    this.#table = new ObservationTable(parts.registry, parts.sink);
    this.#notifications = new Notifications(parts, this.#table);
  }

  /** Takes back a stored observation. One with no token had stopped. */
  restore(registration: Registration, target: Target, token?: string, accept?: number): void {
    const state = token === undefined ? 'stopped' : 'active';
    this.#table.add(new Observation(registration, target, token ?? '', state)).accept = accept;
  }

  /** Takes in a removal that is stored already. */
  drop(registration: Registration, targetKey: string): void {
    const observation = registration.observationOf(targetKey);
    if (observation) this.#table.drop(observation);
  }

  /** Sends Observe. The answer counts as the first notification. Call it in the device's turn. */
  async start(registration: Registration, target: Target, options: StartOptions): Promise<Outcome> {
    const earlier = registration.observationOf(target.key);
    const token = earlier && earlier.state !== 'stopped' ? earlier.token : newToken();
    const observation = this.#table.add(new Observation(registration, target, token, 'starting'));
    let acknowledge: (stored: Taken['stored']) => void = () => {};
    const acknowledgeAfter = (response: Message): Promise<unknown> | undefined =>
      isSuccess(response.code) && isWhole(response)
        ? new Promise((done) => (acknowledge = done))
        : undefined;
    const { signal, quiet = false } = options;
    const talk = new Conversation(this.#parts, registration, { token, signal, acknowledgeAfter });

    let taken: Taken | undefined;
    try {
      const response = await talk.negotiate(talk.formats(target.path, options.format), (accept) => {
        observation.accept = accept;
        return { ...talk.readRequest(target, accept), observe: 0 };
      });
      // Where a notification came between the blocks of the answer, they may be of two values.
      const isOvertaken = observation.newestAt !== 0;
      const now = this.#parts.clock.now();
      if (!isOvertaken) observation.advance(response.observe, now);
      taken = this.#notifications.take(observation, response, now, quiet || isOvertaken);
    } catch (error) {
      const failed = failureOf(error);
      // A sleeper's silence is no news, and neither is a second one.
      const isUsual =
        failed.cause === 'silence' &&
        (registration.queueMode || earlier?.failure?.cause === 'silence');
      taken = { outcome: failed, stored: this.#notStarted(observation, failed, quiet || isUsual) };
    } finally {
      acknowledge(taken?.stored);
    }
    await this.#notifications.settled(taken.stored);
    return taken.outcome;
  }

  /** Sends the request again with Observe 1 (RFC 7641 §3.6). Call it in the device's turn. */
  async cancel(observation: Observation, signal?: AbortSignal): Promise<Outcome> {
    const { registration: route, target, token, accept, state, isDismissed } = observation;
    const stored = isDismissed ? this.#table.stop(observation) : this.forget(observation);
    void this.#notifications.settled(stored);
    if (state === 'stopped') return { ok: true };
    const { exchanges } = this.#parts;
    const talk = new Conversation(this.#parts, route, {});
    const request = { ...talk.readRequest(target, accept), observe: 1 };
    const isAnswer = ({ observe }: Message): boolean => observe === undefined;
    try {
      const response = await upload({ exchanges, route, request, token, signal, isAnswer });
      return isSuccess(response.code) ? { ok: true } : refusalIn(response);
    } catch (error) {
      return failureOf(error);
    }
  }

  /** Drops an observation without a word to the device, whose next notification gets a Reset. */
  forget(observation: Observation): Promise<void> | undefined {
    return this.#table.remove(observation);
  }

  /** Marks whether a target is to stay unobserved for the rest of this registration. */
  setDismissed(registration: Registration, target: Target, isDismissed: boolean): Promise<void> {
    const observation =
      registration.observationOf(target.key) ??
      this.#table.add(new Observation(registration, target, '', 'stopped'));
    observation.isDismissed = isDismissed;
    return this.#parts.sink.observationChanged(observation);
  }

  withToken(token: string): Observation | undefined {
    return this.#table.withToken(token);
  }

  receive(message: Message, peer: Peer): Answer | Promise<Answer> {
    return this.#notifications.receive(message, peer);
  }

  #notStarted(observation: Observation, failed: Failure, quiet: boolean): Taken['stored'] {
    if (failed.cause === 'closed' || observation.state !== 'starting') return undefined;
    if (failed.cause === 'refused') return this.#notifications.end(observation, failed, quiet);
    // The token stays good: the device may have taken the request all the same.
    observation.state = 'unanswered';
    observation.failure = failed;
    return quiet ? undefined : this.#notifications.report(observation, failed);
  }
}
