import { ACKNOWLEDGE, type Answer, RESET } from '../coap/endpoint.js';
import { newToken } from '../coap/exchanges.js';
import { Code, isSuccess, type Message } from '../coap/message.js';
import type { Peer } from '../coap/transport.js';
import { UnavailableError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { decodePayload } from './codecs/index.js';
import { codecContext, Conversation, type ConversationParts } from './conversation.js';
import { Observation } from './observation.js';
import { type Failure, failure, failureOf, type Outcome, refusalIn } from './outcome.js';
import type { Registration } from './registration.js';
import type { Registry } from './registry.js';
import type { DeviceSink } from './sink.js';
import type { Target } from './target.js';

export interface ObservationsParts extends ConversationParts {
  registry: Registry;
  sink: DeviceSink;
  logger: Logger;
}

export interface StartOptions {
  format?: number;
  signal?: AbortSignal;
  /** The caller takes care of the outcome; the sink gets only the later notifications. */
  quiet?: boolean;
}

const NOT_OBSERVED = failure('refused', 'The device gave the value, but will not send changes');

/** Observe, Notify and Cancel (RFC 7641). A registration has one observation for each target. */
export class Observations {
  readonly #parts: ObservationsParts;
  readonly #byToken = new Map<string, Observation>();
  /** For each notification whose further blocks are being fetched, the means to give that up. */
  readonly #fetching = new Map<Observation, AbortController>();

  constructor(parts: ObservationsParts) {
    this.#parts = parts;
    parts.registry.on('closed', ({ observations }) => {
      for (const { token } of observations) this.#byToken.delete(token);
    });
    parts.registry.on('moved', ({ observations }) => {
      for (const observation of observations) {
        if (observation.wasResetElsewhere && observation.state === 'active')
          observation.state = 'due';
        observation.wasResetElsewhere = false;
      }
    });
    parts.registry.on('reachable', ({ observations }) => {
      for (const observation of observations) {
        if (observation.state === 'unanswered') observation.state = 'due';
      }
    });
  }

  /** Takes back a stored observation. One with no token had stopped. */
  restore(registration: Registration, target: Target, token?: string, accept?: number): void {
    const state = token === undefined ? 'stopped' : 'active';
    this.#add(new Observation(registration, target, token ?? '', state)).accept = accept;
  }

  /** Sends Observe. The answer counts as the first notification. Call it in the device's turn. */
  async start(registration: Registration, target: Target, options: StartOptions): Promise<Outcome> {
    const earlier = registration.observationOf(target.key);
    const token = earlier && earlier.state !== 'stopped' ? earlier.token : newToken();
    const observation = this.#add(new Observation(registration, target, token, 'starting'));
    let acknowledge: (stored: Promise<void> | undefined) => void = () => {};
    const acknowledgeAfter = ({ code, block2 }: Message): Promise<void> | undefined =>
      isSuccess(code) && !block2?.more ? new Promise((done) => (acknowledge = done)) : undefined;
    const { signal, quiet = false } = options;
    const talk = new Conversation(this.#parts, registration, { token, signal, acknowledgeAfter });

    let taken: { outcome: Outcome; stored?: Promise<void> } | undefined;
    try {
      const response = await talk.negotiate(talk.formats(target.path, options.format), (accept) => {
        observation.accept = accept;
        return { ...talk.readRequest(target, accept), observe: 0 };
      });
      taken = this.#take(observation, response, quiet);
    } catch (error) {
      const failed = failureOf(error);
      const isNews = !quiet && !registration.queueMode && earlier?.failure?.cause !== 'silence';
      taken = { outcome: failed, stored: this.#notStarted(observation, failed, isNews, quiet) };
    } finally {
      acknowledge(taken?.stored);
    }
    await this.#settled(taken.stored);
    return taken.outcome;
  }

  /** Sends the request again with Observe 1 (RFC 7641 §3.6). Call it in the device's turn. */
  async cancel(observation: Observation, signal?: AbortSignal): Promise<Outcome> {
    const { registration, target, token, accept, state } = observation;
    void this.#settled(
      observation.isDismissed ? this.#stop(observation) : this.forget(observation),
    );
    if (state === 'stopped') return { ok: true };
    const talk = new Conversation(this.#parts, registration, {});
    const request = { ...talk.readRequest(target, accept), observe: 1 };
    const isAnswer = ({ observe }: Message): boolean => observe === undefined;
    try {
      const options = { token, signal, isAnswer };
      const response = await this.#parts.exchanges.request(registration, request, options);
      return isSuccess(response.code) ? { ok: true } : refusalIn(response);
    } catch (error) {
      return failureOf(error);
    }
  }

  /** Drops an observation without a word to the device, whose next notification gets a Reset. */
  forget(observation: Observation): Promise<void> | undefined {
    const { registration, token } = observation;
    if (!this.#isCurrent(observation)) return undefined;
    observation.state = 'stopped';
    this.#byToken.delete(token);
    registration.observations = registration.observations.filter((one) => one !== observation);
    return this.#parts.sink.observationRemoved(observation);
  }

  /** Marks whether a target is to stay unobserved for the rest of this registration. */
  setDismissed(registration: Registration, target: Target, isDismissed: boolean): Promise<void> {
    const observation =
      registration.observationOf(target.key) ??
      this.#add(new Observation(registration, target, '', 'stopped'));
    observation.isDismissed = isDismissed;
    return this.#parts.sink.observationChanged(observation);
  }

  receive(message: Message, peer: Peer): Answer | Promise<Answer> {
    const observation = this.#byToken.get(message.token);
    if (!observation) return { content: RESET };
    const { registration } = observation;
    if (registration.peer.key !== peer.key) {
      // A NAT may have moved the device. Its Update will show that, and the Observe is sent again.
      observation.wasResetElsewhere = true;
      return { content: RESET };
    }
    const answer = { content: ACKNOWLEDGE, onSent: () => this.#parts.registry.heard(registration) };
    if (message.code === Code.valid) return answer;
    if (this.#fetching.size > 0) this.#fetching.get(observation)?.abort();
    if (message.block2?.more && isSuccess(message.code)) {
      const onSent = (): void => {
        answer.onSent();
        void this.#settled(this.#complete(observation, message));
      };
      return { ...answer, onSent };
    }
    return this.#take(observation, message, false).stored?.then(() => answer) ?? answer;
  }

  /** Fetches the further blocks of a notification, unless a newer one comes first. */
  async #complete(observation: Observation, first: Message): Promise<void> {
    const { registration, target, accept } = observation;
    const controller = new AbortController();
    this.#fetching.set(observation, controller);
    const talk = new Conversation(this.#parts, registration, { signal: controller.signal });
    let whole: Message;
    try {
      const request = { ...talk.readRequest(target, accept), observe: 0 };
      whole = await registration.inTurn(() => talk.fetchRest(request, first));
    } catch (error) {
      const failed = failureOf(error);
      if (failed.cause === 'aborted' || failed.cause === 'closed') return;
      return await this.#report(observation, failed);
    } finally {
      if (this.#fetching.get(observation) === controller) this.#fetching.delete(observation);
    }
    await this.#take(observation, whole, false).stored;
  }

  /** Handles the answer to an Observe, or a notification. */
  #take(
    observation: Observation,
    message: Message,
    quiet: boolean,
  ): { outcome: Outcome; stored?: Promise<void> } {
    const { sink, clock } = this.#parts;
    const { registration, target } = observation;
    let stored: Promise<void> | undefined;
    // The calls of one turn share a commit, so the last promise stands for all.
    const store = (commit: Promise<void> | undefined): void => {
      if (stored && commit) void this.#settled(stored);
      stored = commit ?? stored;
    };

    let outcome: Outcome;
    let ending: Failure | undefined;
    if (isSuccess(message.code)) {
      if (message.observe === undefined) ending = NOT_OBSERVED;
      else if (observation.state !== 'active') store(this.#activate(observation));
      const now = clock.now();
      const isNewest = observation.advance(message.observe ?? 0, now) || ending !== undefined;
      try {
        const context = codecContext(this.#parts, registration, target.path);
        const readings = decodePayload(message.contentFormat, message.payload, context);
        // A late one was measured before the newest, and must not replace it in the cache.
        const time = isNewest ? now : observation.newestAt - 1;
        if (!quiet || ending) store(sink.notified({ observation, readings, time }));
        outcome = ending ?? { ok: true, readings };
      } catch (error) {
        outcome = failureOf(error);
        if (!quiet) store(this.#report(observation, outcome));
      }
    } else {
      outcome = ending = refusalIn(message);
    }

    if (ending) {
      store(this.#stop(observation, ending));
      if (!quiet) store(sink.observationFailed(observation, ending));
    }
    return { outcome, stored };
  }

  async #notStarted(
    observation: Observation,
    failed: Failure,
    silenceIsNews: boolean,
    quiet: boolean,
  ): Promise<void> {
    if (failed.cause === 'closed' || observation.state !== 'starting') return;
    if (failed.cause === 'refused') {
      const stopped = this.#stop(observation, failed);
      await Promise.all([stopped, quiet || this.#report(observation, failed)]);
      return;
    }
    // The token stays good: the device may have taken the request all the same.
    observation.state = 'unanswered';
    observation.failure = failed;
    if (failed.cause === 'silence' ? silenceIsNews : !quiet)
      await this.#report(observation, failed);
  }

  async #report(observation: Observation, failed: Failure): Promise<void> {
    const { sink } = this.#parts;
    await Promise.all([
      failed.cause === 'undecodable' && sink.undecodable(observation.registration, failed.reason),
      sink.observationFailed(observation, failed),
    ]);
  }

  #activate(observation: Observation): Promise<void> | undefined {
    if (observation.state === 'stopped' || !this.#isCurrent(observation)) return undefined;
    observation.state = 'active';
    observation.failure = undefined;
    return this.#parts.sink.observationChanged(observation);
  }

  #stop(observation: Observation, failed?: Failure): Promise<void> | undefined {
    if (!this.#isCurrent(observation)) return undefined;
    observation.state = 'stopped';
    observation.failure = failed;
    this.#byToken.delete(observation.token);
    return this.#parts.sink.observationChanged(observation);
  }

  #add(observation: Observation): Observation {
    const { registration, target, token, state } = observation;
    const others = registration.observations.filter((one) => one.target.key !== target.key);
    registration.observations = others.concat(observation);
    if (state !== 'stopped' && !registration.isClosed) this.#byToken.set(token, observation);
    return observation;
  }

  /** What is stored under the endpoint name belongs to its present registration alone. */
  #isCurrent(observation: Observation): boolean {
    const { registration } = observation;
    return !registration.isClosed && registration.observations.includes(observation);
  }

  /** The store reports its own faults, and an observation that it lacks is set up again. */
  async #settled(work: Promise<void> | undefined): Promise<void> {
    try {
      await work;
    } catch (err) {
      if (err instanceof UnavailableError) return;
      this.#parts.logger.error({ err }, 'A notification was not handled');
    }
  }
}
