import type { Kind } from '../processors.js';

export interface SealedJob {
  id: string;
  sealedInput: string;
}

/** Small enough that a burst is still shared among workers. */
const MAX_JOBS = 64;
const FULL_CHARACTERS = 256 * 1024;

interface Bundle {
  kind: Kind;
  jobs: SealedJob[];
  characters: number;
}

/**
 * Gathers the jobs of one kind and one turn of the event loop. They travel as one BullMQ job, which
 * costs several times what an HTTP call does. Each still runs and ends on its own.
 */
export class Bundles {
  readonly #open = new Map<string, Bundle>();
  readonly #send: (kind: Kind, jobs: SealedJob[]) => void;

  constructor(send: (kind: Kind, jobs: SealedJob[]) => void) {
    this.#send = send;
  }

  add(kind: Kind, job: SealedJob): void {
    const bundle = this.#open.get(kind.name) ?? this.#begin(kind);
    bundle.jobs.push(job);
    bundle.characters += job.sealedInput.length;
    if (bundle.jobs.length === MAX_JOBS || bundle.characters >= FULL_CHARACTERS) this.#end(bundle);
  }

  #begin(kind: Kind): Bundle {
    const bundle = { kind, jobs: [], characters: 0 };
    this.#open.set(kind.name, bundle);
    setImmediate(() => this.#end(bundle));
    return bundle;
  }

  #end(bundle: Bundle): void {
    if (this.#open.get(bundle.kind.name) !== bundle) return;
    this.#open.delete(bundle.kind.name);
    this.#send(bundle.kind, bundle.jobs);
  }
}
