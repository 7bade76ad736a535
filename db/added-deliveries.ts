import type { Logger } from '../server/support/logger.js';

type Listener = (destinationKeys: readonly string[]) => void;

/** Tells who listens to the outbox that destinations have more waiting. */
export class AddedDeliveries {
  readonly #listeners: Listener[] = [];
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  readonly listen = (listener: Listener): void => void this.#listeners.push(listener);

  readonly announce: Listener = (destinationKeys) => {
    if (destinationKeys.length === 0) return;
    for (const listener of this.#listeners) {
      try {
        listener(destinationKeys);
      } catch (err) {
        this.#logger.error({ err }, 'A listener of the outbox failed');
      }
    }
  };
}
