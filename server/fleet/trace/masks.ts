import { createHmac, randomBytes } from 'node:crypto';
import type { Content } from '../../coap/message.js';
import type { Registry } from '../../lwm2m/registry.js';

const ALIAS_DIGITS = 8;
/** No path of LwM2M has so long a word, but an address that must not be guessed does. */
const LONG_WORD = /[\w-]{16,}/g;
const AFTER_RD = /(?<=\/rd\/+)[^/]+(?=\/*$)/;
const WORD = /[A-Za-z0-9]+/g;

/** Replaces what would let a reader act as the device. Equal texts get equal aliases until a restart. */
export class Masks {
  readonly #key = randomBytes(32);
  readonly #registry: Registry;

  constructor(registry: Registry) {
    this.#registry = registry;
  }

  alias(secret: string): string {
    const digest = createHmac('sha256', this.#key).update(secret).digest('hex');
    return `~${digest.slice(0, ALIAS_DIGITS)}`;
  }

  path(segments: readonly string[] = []): string {
    const alias = (secret: string): string => this.alias(secret);
    return this.text(this.uri(`/${segments.join('/')}`.replace(AFTER_RD, alias)));
  }

  uri(text: string): string {
    return text.replace(LONG_WORD, (word) => this.alias(word));
  }

  query({ uriQuery }: Pick<Content, 'uriQuery'>): string[] | undefined {
    return uriQuery?.map((parameter) => this.text(parameter));
  }

  /** A device with a fault may put its registration's id anywhere. */
  text(text: string): string {
    return text.replace(WORD, (word) => (this.#registry.withId(word) ? this.alias(word) : word));
  }
}
