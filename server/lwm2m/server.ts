import { CoapEndpoint, type Witness } from '../coap/endpoint.js';
import type { Fingerprint } from '../coap/fingerprint.js';
import type { Source } from '../coap/transfer.js';
import type { Transport } from '../coap/transport.js';
import type { Clock } from '../support/clock.js';
import type { Logger } from '../support/logger.js';
import { type BootstrapBook, BootstrapServer } from './bootstrap/server.js';
import { Conversation, type ConversationOptions, type ConversationParts } from './conversation.js';
import type { Custody } from './custody.js';
import type { Gate } from './gate.js';
import type { ObjectCatalog } from './objects/catalog.js';
import type { Observation } from './observation.js';
import { Observations, type StartOptions } from './observations.js';
import type { Operation } from './operation.js';
import { failureOf, type Outcome } from './outcome.js';
import type { Path } from './path.js';
import { perform, writeSource } from './perform.js';
import type { Registration } from './registration.js';
import { Registry } from './registry.js';
import type { DeviceSink } from './sink.js';
import type { Target } from './target.js';
import { answerDevice, isSend, type UplinkParts } from './uplink.js';

export interface Lwm2mServerOptions {
  transport: Transport;
  witness?: Witness;
  sink: DeviceSink;
  /** Without it, no device is bootstrapped. */
  book?: BootstrapBook;
  /** Without it, no firmware is served. */
  download?: UplinkParts['download'];
  /** Without it, any peer may act under any name. */
  gate?: Gate;
  /** Without it, there is no other node. */
  custody?: Custody;
  catalog: ObjectCatalog;
  clock: Clock;
  logger: Logger;
  /** How long a client in queue mode listens after its last message. */
  awakeSeconds: number;
}

/** The LwM2M interfaces on one transport. A device's refusal or silence is an outcome, not an error. */
export class Lwm2mServer {
  readonly registry: Registry;
  readonly observations: Observations;
  readonly bootstrap: BootstrapServer;
  readonly #coap: CoapEndpoint;
  readonly #parts: ConversationParts & UplinkParts;

  constructor(options: Lwm2mServerOptions) {
    const { transport, sink, book, gate, catalog, clock, logger } = options;
    this.#coap = new CoapEndpoint({
      ...options,
      admitsClear: gate?.admitsClear,
      mayRoam: !!options.custody,
    });
    const { exchanges } = this.#coap;
    const registry = (this.registry = new Registry(options));
    this.bootstrap = new BootstrapServer({
      exchanges,
      transport,
      book,
      gate,
      catalog,
      clock,
      logger,
    });
    const { bootstrap } = this;
    const { download } = options;
    this.#parts = { exchanges, registry, bootstrap, download, sink, gate, catalog, clock };
    this.observations = new Observations({ ...this.#parts, logger });
    registry.on('closed', (registration) => exchanges.abandon(registration));
    registry.on('sessionLeft', (peer) =>
      transport.hangUp?.(peer, 'the device went on in another session'),
    );
    registry.on('reachable', (registration) => exchanges.repeat(registration));
  }

  /** Takes back the fingerprint that was kept with a Send or a notification. */
  restoreFingerprint(fingerprint: Fingerprint, time: number): void {
    this.#coap.restore(fingerprint, time);
  }

  /** The same for one that another node has just stored. */
  noteFingerprint(fingerprint: Fingerprint): void {
    this.#coap.noteTaken(fingerprint);
  }

  /** Begins to answer devices. What was stored is to be restored before. */
  serve(): void {
    this.#coap.serve({
      request: (request, peer) => answerDevice(this.#parts, request, peer),
      notification: (message, peer) => this.observations.receive(message, peer),
      outlastsSession: isSend,
      senderOf: (request, peer) => (isSend(request) ? this.registry.at(peer)?.id : undefined),
      ping: (peer) => {
        const registration = this.registry.at(peer);
        if (registration && !registration.otherNode) this.registry.heard(registration);
      },
    });
  }

  perform(
    registration: Registration,
    operation: Operation,
    options: ConversationOptions = {},
  ): Promise<Outcome> {
    const talk = new Conversation(this.#parts, registration, options);
    return this.#inTurn(registration, () => perform(talk, operation).catch(failureOf));
  }

  /** Writes bytes that are read block by block. */
  writeFrom(
    registration: Registration,
    path: Path,
    source: Source,
    signal: AbortSignal,
  ): Promise<Outcome> {
    const talk = new Conversation(this.#parts, registration, { source, signal });
    return this.#inTurn(registration, () => writeSource(talk, path).catch(failureOf));
  }

  observe(
    registration: Registration,
    target: Target,
    options: StartOptions = {},
  ): Promise<Outcome> {
    return this.#inTurn(registration, () => this.observations.start(registration, target, options));
  }

  cancel(observation: Observation, signal?: AbortSignal): Promise<Outcome> {
    const { registration } = observation;
    return this.#inTurn(registration, () => this.observations.cancel(observation, signal));
  }

  /** Ends the exchanges under way, and answers the messages that it has taken. */
  async close(): Promise<void> {
    this.registry.stop();
    await this.#coap.close();
    await this.bootstrap.drain();
  }

  async #inTurn(registration: Registration, task: () => Promise<Outcome>): Promise<Outcome> {
    const outcome = await registration.inTurn(task);
    if (!outcome.ok && outcome.cause === 'silence') registration.fellSilent();
    return outcome;
  }
}
