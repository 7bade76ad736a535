import { InFlight } from '../server/support/in-flight.js';
import type { JobKind, Processor } from './queue.js';

export const QUEUE_CLOSED = 'The job queue is closed';

/** Longer than a delivery job can take. */
const CLOSE_DEADLINE_MS = 15_000;

/** Wrapped in an array, since `undefined` alone is no JSON. */
export const toJson = (value: unknown): string =>
  JSON.stringify(value === undefined ? [] : [value]);
export const fromJson = (json: string): unknown => (JSON.parse(json) as unknown[])[0];

export type Kind = Pick<JobKind<unknown, unknown>, 'name' | 'runs'>;

/** The processors of this process. Both back ends call them through JSON, and so behave alike. */
export class Processors {
  readonly #byName = new Map<string, { kind: Kind; processor: Processor<never, unknown> }>();
  readonly #running = new InFlight();

  add(kind: Kind, processor: Processor<never, unknown>): void {
    if (this.#byName.has(kind.name)) throw new Error(`${kind.name} jobs already have a processor`);
    this.#byName.set(kind.name, { kind, processor });
  }

  get kinds(): Kind[] {
    return [...this.#byName.values()].map(({ kind }) => kind);
  }

  /** Throws where this process does not run jobs of that kind. */
  of({ name }: Kind): Processor<never, unknown> {
    const entry = this.#byName.get(name);
    if (!entry) throw new Error(`This process has no processor for ${name} jobs`);
    return entry.processor;
  }

  run(kind: Kind, inputJson: string): Promise<string> {
    const run = async (): Promise<string> =>
      toJson(await this.of(kind)(fromJson(inputJson) as never));
    return this.#running.track(run());
  }

  finish(): Promise<void> {
    return this.#running.finish(CLOSE_DEADLINE_MS);
  }
}
