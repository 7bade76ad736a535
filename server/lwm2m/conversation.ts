import type { ExchangeOptions, Exchanges } from '../coap/exchanges.js';
import { Code, type Content, isSuccess, isWhole, type Message } from '../coap/message.js';
import { fetchRest, type Source, transfer } from '../coap/transfer.js';
import type { Clock } from '../support/clock.js';
import { UnavailableError } from '../support/errors.js';
import { type CodecContext, ContentFormat } from './codecs/codec.js';
import { decodePayload, encodePaths } from './codecs/index.js';
import { type Choice, chooseFormats, type FormatChoices } from './format-choice.js';
import type { ObjectCatalog } from './objects/catalog.js';
import type { Path } from './path.js';
import type { Reading } from './reading.js';
import type { Registration } from './registration.js';
import type { Target } from './target.js';

export interface ConversationParts {
  exchanges: Exchanges;
  catalog: ObjectCatalog;
  clock: Clock;
}

export interface ConversationOptions extends Omit<ExchangeOptions, 'isAnswer'> {
  /** Whether the caller has stored the outcome. The ACK of a separate last answer waits for it. */
  isStored?: Promise<boolean>;
  /** The payload of its one request. */
  source?: Source;
}

export function codecContext(
  { catalog, clock }: Omit<ConversationParts, 'exchanges'>,
  { links }: Registration,
  path: Path,
): CodecContext {
  return { path, model: catalog.modelFor(links), rootPath: links.rootPath, now: clock.now() };
}

/** The requests that one operation sends to a client. They reject with an `ExchangeError`. */
export class Conversation {
  readonly #parts: ConversationParts;
  readonly #registration: Registration;
  readonly #options: ConversationOptions;
  #acknowledgeHeld: (() => void) | undefined;

  constructor(parts: ConversationParts, registration: Registration, options: ConversationOptions) {
    this.#parts = parts;
    this.#registration = registration;
    this.#options = options;
  }

  context(path: Path): CodecContext {
    return codecContext(this.#parts, this.#registration, path);
  }

  uriPath(path: Path): string[] {
    return [...this.#registration.links.rootPath.split('/').filter(Boolean), ...path.map(String)];
  }

  send(request: Content): Promise<Message> {
    const { exchanges } = this.#parts;
    const { isStored } = this.#options;
    // The answer before was not the last, and the device may serve nothing until it has its ACK.
    this.#acknowledgeHeld?.();
    const acknowledgeAfter = isStored
      ? (response: Message) => this.#holdAcknowledgement(response, isStored)
      : this.#options.acknowledgeAfter;
    const route = this.#registration;
    return transfer({ ...this.#options, acknowledgeAfter, exchanges, route, request });
  }

  fetchRest(request: Content, first: Message): Promise<Message> {
    const { exchanges } = this.#parts;
    return fetchRest({ ...this.#options, exchanges, route: this.#registration, request }, first);
  }

  /** The request that reads a target; with an Observe option it starts or cancels its observation. */
  readRequest({ path, paths, isComposite }: Target, accept: number | undefined): Content {
    if (!isComposite) return { code: Code.get, uriPath: this.uriPath(path), accept };
    const { senmlJson, senmlCbor } = ContentFormat;
    const contentFormat = accept === senmlJson ? senmlJson : senmlCbor;
    const payload = encodePaths(contentFormat, paths, this.#registration.links.rootPath);
    return { code: Code.fetch, uriPath: this.uriPath([]), accept, contentFormat, payload };
  }

  /** Throws a `CodecError`. */
  decode({ contentFormat, payload }: Message, path: Path): Reading[] {
    return decodePayload(contentFormat, payload, this.context(path));
  }

  /** The named format alone, or else all that may work. */
  formats(path: Path, named: number | undefined, readings?: readonly Reading[]): FormatChoices {
    const { model } = this.context(path);
    const chosen = chooseFormats(this.#registration, { path, model, readings });
    return named === undefined ? chosen : { ...chosen, choices: [named] };
  }

  /** Tries one format after another while the device refuses the format, and remembers the last. */
  async negotiate(
    { use, choices }: FormatChoices,
    requestIn: (format: number | undefined) => Content,
  ): Promise<Message> {
    const send = (choice: Choice): Promise<Message> =>
      this.send(requestIn(choice === 'any' ? undefined : choice));
    // Devices mix the two up: Wakaama answers a write in a format that it lacks with 4.06.
    const refusesFormat = ({ code }: Message): boolean =>
      code === Code.unsupportedContentFormat || code === Code.notAcceptable;

    const first = await send(choices[0]!);
    if (!refusesFormat(first)) return first;
    for (const choice of choices.slice(1)) {
      const response = await send(choice);
      if (isSuccess(response.code)) (this.#registration.workingFormats ??= {})[use] = choice;
      if (!refusesFormat(response)) return response;
    }
    return first;
  }

  #holdAcknowledgement(response: Message, isStored: Promise<boolean>): Promise<void> | undefined {
    // After these the transfer itself goes on.
    if (!isWhole(response) || response.code === Code.requestEntityTooLarge) return undefined;
    return new Promise((resolve, reject) => {
      this.#acknowledgeHeld = resolve;
      void isStored.then((stored) =>
        stored ? resolve() : reject(new UnavailableError('The outcome was not stored')),
      );
    });
  }
}
