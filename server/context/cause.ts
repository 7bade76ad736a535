import { randomUUID } from 'node:crypto';

/** What set something off: a request, a device's message or a timer. */
export class Cause {
  #correlator: string | undefined;

  /** @param given the correlator that the sender chose */
  constructor(readonly given?: string) {
    this.#correlator = given;
  }

  /** The `Fiware-Correlator` of all that follows. Most measures never need one. */
  get correlator(): string {
    return (this.#correlator ??= randomUUID());
  }
}
