import { type Peer, securePeer, type Transport } from '../transport.js';
import type { Connection, Step } from './connection.js';
import type { DtlsEvent, EventLog } from './events.js';
import { explainFault } from './reasons.js';
import type { DtlsRecord } from './records.js';

export interface NewSession {
  identity: string;
  /** The address, as UDP knows it. */
  origin: Peer;
  connection: Connection;
  /** Of the ClientHello. */
  random: string;
  startedAt: number;
  /** The two ends' last words, kept until data shows that the server's have arrived. */
  ending?: { finished: Buffer; answer: Buffer[] };
}

export interface Session extends NewSession {
  number: number;
  /** As the layers above know it. */
  peer: Peer;
}

export interface SessionsOptions {
  udp: Transport;
  maxSessions: number;
  log: EventLog;
  emit(event: DtlsEvent): void;
}

/** One for LwM2M, and one that a device opens beside it for a download. */
const MAX_PER_IDENTITY = 2;

/** The established sessions: at most one at an address. */
export class Sessions {
  readonly #options: SessionsOptions;
  /** The one that has been silent longest comes first. */
  readonly #byOrigin = new Map<string, Session>();
  /** In that order too. */
  readonly #byIdentity = new Map<string, readonly Session[]>();
  #lastNumber = 0;

  constructor(options: SessionsOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#byOrigin.size;
  }

  at(origin: Peer): Session | undefined {
    return this.#byOrigin.get(origin.key);
  }

  add(fresh: NewSession): Session {
    const { identity, origin } = fresh;
    // With no close_notify: the device has dropped those keys, or the address is another's by now.
    this.#drop(this.at(origin), 'replaced by a new handshake');
    this.#drop(this.#of(identity).at(-MAX_PER_IDENTITY), 'replaced by a new handshake');
    if (this.size >= this.#options.maxSessions) {
      this.#close(this.#byOrigin.values().next().value, 'too many sessions');
    }
    const number = ++this.#lastNumber;
    const peer = securePeer(identity, origin.address, origin.port, number);
    const session = { ...fresh, number, peer };
    this.#byOrigin.set(origin.key, session);
    this.#byIdentity.set(identity, [...this.#of(identity), session]);
    return session;
  }

  /** @returns the plain text, where the record is genuine data */
  receive(session: Session, record: DtlsRecord): Buffer | undefined {
    // OpenSSL answers a Finished that is sent anew, but takes the very same bytes for a replay.
    if (session.ending?.finished.equals(record.bytes)) {
      return this.#follow(session, { datagrams: session.ending.answer });
    }
    const plain = this.#follow(session, session.connection.receive(record));
    if (!plain) return undefined;
    session.ending = undefined;
    this.#byOrigin.delete(session.origin.key);
    this.#byOrigin.set(session.origin.key, session);
    const { identity } = session;
    if (this.#of(identity).at(-1) !== session)
      this.#byIdentity.set(identity, [...this.#othersOf(session), session]);
    return plain;
  }

  send(peer: Peer, plain: Buffer): void {
    const { identity } = peer;
    const session = this.#own(peer) ?? this.#of(identity).at(-1);
    if (!session) return;
    const limit = session.connection.maxPlainBytes;
    if (plain.length <= limit) return void this.#follow(session, session.connection.send(plain));
    this.#options.log.warn(
      { identity, bytes: plain.length, limit },
      "A message was dropped, as it is longer than the device's DTLS records",
    );
  }

  end(identity: string, reason: string): void {
    for (const session of this.#of(identity)) this.#close(session, reason);
  }

  endOwn(peer: Peer, reason: string): void {
    this.#close(this.#own(peer), reason);
  }

  endAll(reason: string): void {
    for (const session of this.#byOrigin.values()) this.#close(session, reason);
  }

  #of(identity: string | undefined): readonly Session[] {
    return (identity === undefined ? undefined : this.#byIdentity.get(identity)) ?? [];
  }

  #own({ identity, session }: Peer): Session | undefined {
    return this.#of(identity).find(({ number }) => number === session);
  }

  #othersOf(session: Session): Session[] {
    return this.#of(session.identity).filter((other) => other !== session);
  }

  #follow(session: Session, { datagrams, plain, fault }: Step): Buffer | undefined {
    for (const datagram of datagrams) this.#options.udp.send(datagram, session.origin);
    if (fault === 'closed') this.#close(session, explainFault(fault));
    else if (fault !== undefined) this.#drop(session, explainFault(fault));
    return plain;
  }

  #close(session: Session | undefined, reason: string): void {
    if (session) this.#follow(session, { datagrams: session.connection.closeNotify() });
    this.#drop(session, reason);
  }

  #drop(session: Session | undefined, reason: string): void {
    if (!session) return;
    const { identity, number, origin } = session;
    this.#byOrigin.delete(origin.key);
    const others = this.#othersOf(session);
    if (others.length > 0) this.#byIdentity.set(identity, others);
    else this.#byIdentity.delete(identity);
    session.connection.free();
    const { address, port } = origin;
    this.#options.emit({ kind: 'ended', address, port, identity, session: number, reason });
  }
}
