import { randomUUID } from 'node:crypto';

/** What set something off: a request, a device's message or a timer. */
export class Cause {
  #correlator: string | undefined;

  constructor(correlator?: string) {
    this.#correlator = correlator;
  }

  /** The `Fiware-Correlator` of all that follows. Most measures never need one. */
  get correlator(): string {
    return (this.#correlator ??= randomUUID());
  }
}
