/** Whom a session belongs to, and until when it may be resumed. */
export interface Grant {
  identity: string;
  /** Milliseconds since the epoch. */
  until: number;
}

/** Goes into tickets, which outlive a release: keep the format, or change the tickets' key. */
export function encodeGrant({ identity, until }: Grant): Buffer {
  return Buffer.from(JSON.stringify([identity, until]));
}

export function decodeGrant(note: Buffer): Grant {
  const [identity, until] = JSON.parse(note.toString()) as [string, number];
  return { identity, until };
}

export interface CachedSession extends Grant {
  session: Buffer;
}

/** For devices that take no ticket. An identity has one entry, so it cannot push others out. */
export class SessionCache {
  readonly #capacity: number;
  /** The oldest comes first. */
  readonly #byId = new Map<string, CachedSession>();
  readonly #idOf = new Map<string, string>();

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(sessionId: Buffer): CachedSession | undefined {
    return this.#byId.get(sessionId.toString('latin1'));
  }

  put(sessionId: Buffer, entry: CachedSession): void {
    this.forget(entry.identity);
    const id = sessionId.toString('latin1');
    this.#byId.set(id, entry);
    this.#idOf.set(entry.identity, id);
    if (this.#byId.size > this.#capacity) this.forget(this.#byId.values().next().value!.identity);
  }

  forget(identity: string): void {
    const id = this.#idOf.get(identity);
    if (id === undefined) return;
    this.#byId.delete(id);
    this.#idOf.delete(identity);
  }
}
