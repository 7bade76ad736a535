import type { Clock } from '../../support/clock.js';
import { Deadlines } from '../../support/deadlines.js';
import type { Logger } from '../../support/logger.js';
import type { Peer, Receiver, Transport } from '../transport.js';
import type { Context } from './addon.js';
import type { AdmissionOptions } from './admission.js';
import type { DeviceAuthority } from './authority.js';
import { Cookies } from './cookies.js';
import { type DtlsEvent, EventLog } from './events.js';
import { HandshakeTable } from './handshake-table.js';
import { Handshake, type Progress } from './handshake.js';
import {
  ALERT,
  type ClientHello,
  CONTENT,
  type DtlsRecord,
  fatalAlert,
  helloVerifyRequest,
  parseClientHello,
  splitRecords,
} from './records.js';
import { SessionCache } from './resumption.js';
import { createServerContext, type ServerKeys } from './server-context.js';
import { Sessions } from './sessions.js';

export type { DtlsEvent } from './events.js';

/** For this long, the hello that began a session is a late copy. Later it is a poor generator's. */
const LATE_HELLO_MS = 30_000;

export interface DtlsOptions extends ServerKeys {
  /** Stays open after `close`. */
  udp: Transport;
  authority: DeviceAuthority;
  /** Past this, the session that has been silent longest ends. Also bounds the session cache. */
  maxSessions: number;
  maxHandshakes: number;
  clock: Clock;
  logger: Logger;
  onEvent?: (event: DtlsEvent) => void;
}

/** A DTLS 1.2 server. It sorts records to handshakes and sessions, and hands on what is genuine. */
export class DtlsTransport implements Transport {
  readonly #options: DtlsOptions;
  readonly #context: Context;
  readonly #admission: AdmissionOptions;
  readonly #cookies: Cookies;
  readonly #log: EventLog;
  readonly #sessions: Sessions;
  readonly #handshakes = new HandshakeTable<Handshake>();
  readonly #deadlines: Deadlines<Handshake>;
  #receiver: Receiver | undefined;
  #closed = false;

  constructor(options: DtlsOptions) {
    const { udp, authority, maxSessions, clock, logger } = options;
    this.#options = options;
    this.#context = createServerContext(options);
    this.#admission = { authority, clock, cache: new SessionCache(maxSessions) };
    this.#cookies = new Cookies(clock);
    this.#log = new EventLog(clock, logger);
    const emit = (event: DtlsEvent): void => this.#emit(event);
    this.#sessions = new Sessions({ udp, maxSessions, log: this.#log, emit });
    this.#deadlines = new Deadlines(clock, (handshake) => {
      const progress = handshake.onDue();
      this.#deadlines.add(handshake, handshake.dueAt);
      this.#advance(handshake, () => progress);
    });
    udp.receiveWith((datagram, origin) => {
      for (const record of splitRecords(datagram)) if (!this.#closed) this.#route(record, origin);
    });
  }

  get sessionCount(): number {
    return this.#sessions.size;
  }

  get handshakeCount(): number {
    return this.#handshakes.size;
  }

  receiveWith(receiver: Receiver): void {
    this.#receiver = receiver;
  }

  /** Goes to the peer's session; where that has ended, to its identity's latest, or else nowhere. */
  send(bytes: Buffer, peer: Peer): void {
    this.#sessions.send(peer, bytes);
  }

  hangUp(peer: Peer, reason: string): void {
    this.#sessions.endOwn(peer, reason);
  }

  /** A ticket of the identity stays good for as long as the authority calls it current. */
  endSessions(identity: string): void {
    this.#admission.cache.forget(identity);
    this.#sessions.end(identity, 'the credentials were withdrawn');
  }

  close(): void {
    this.#closed = true;
    this.#deadlines.stop();
    for (const handshake of this.#handshakes.all()) this.#fail(handshake, 'the server stopped');
    this.#sessions.endAll('the server stopped');
  }

  #route(record: DtlsRecord, origin: Peer): void {
    const hello = parseClientHello(record);
    if (hello) return this.#greet(hello, origin);
    const handshake = this.#handshakes.at(origin);
    const isForHandshake =
      record.epoch === 0 ? record.type !== CONTENT.data : record.type === CONTENT.handshake;
    if (handshake && isForHandshake) {
      return this.#advance(handshake, () => handshake.receive(record), record);
    }
    // Anyone can forge a record in clear, so none reaches a session.
    const session = record.epoch > 0 ? this.#sessions.at(origin) : undefined;
    const plain = session && this.#sessions.receive(session, record);
    if (plain) this.#receiver?.(plain, session.peer);
  }

  #greet(hello: ClientHello, origin: Peer): void {
    const { udp, clock } = this.#options;
    if (!this.#cookies.isRight(hello, origin)) {
      return udp.send(helloVerifyRequest(hello, this.#cookies.make(hello, origin)), origin);
    }
    const random = hello.random.toString('latin1');
    const earlier = this.#handshakes.at(origin);
    if (earlier?.random === random) return this.#advance(earlier, () => earlier.repeat());
    const session = this.#sessions.at(origin);
    if (session?.random === random && clock.now() - session.startedAt < LATE_HELLO_MS) return;
    if (hello.messageSequence !== 1) {
      // OpenSSL can begin only at the second hello. The alert has the device start over.
      udp.send(fatalAlert(ALERT.handshakeFailure, hello.recordSequence), origin);
      return this.#turnAway(origin, 'the device needed a second cookie');
    }
    if (earlier) this.#fail(earlier, 'the device began another handshake');
    if (!this.#makeRoom(origin)) return this.#turnAway(origin, 'too many handshakes under way');

    const handshake = new Handshake(this.#context, origin, hello, this.#admission);
    this.#handshakes.add(handshake);
    this.#deadlines.add(handshake, handshake.dueAt);
    this.#advance(handshake, () => handshake.begin(hello));
  }

  #makeRoom(newcomer: Peer): boolean {
    if (this.#handshakes.size < this.#options.maxHandshakes) return true;
    const yielding = this.#handshakes.yieldingTo(newcomer);
    if (yielding) this.#fail(yielding, 'too many handshakes under way');
    return yielding !== undefined;
  }

  #advance(handshake: Handshake, step: () => Progress, cause?: DtlsRecord): void {
    let progress: Progress;
    try {
      progress = step();
    } catch (err) {
      this.#log.warn({ err }, "A device's credentials could not be checked");
      return this.#fail(handshake, 'an error in the server');
    }
    for (const datagram of progress.datagrams) this.#options.udp.send(datagram, handshake.peer);
    if (progress.state === 'failed') this.#fail(handshake, progress.reason);
    if (progress.state === 'done') this.#establish(handshake, progress, cause);
  }

  #establish(
    handshake: Handshake,
    { grant, terms, datagrams }: Progress & { state: 'done' },
    last?: DtlsRecord,
  ): void {
    const { connection, peer: origin, random, admission } = handshake;
    const { identity } = grant;
    this.#forget(handshake);
    connection.settle();
    // A session that got a ticket has no id. A resumed one must not enter the cache, since with a
    // ticket the client chooses the id.
    const exported = !terms.isResumed && terms.sessionId.length > 0 && connection.exportSession();
    if (exported) this.#admission.cache.put(terms.sessionId, { ...grant, session: exported });

    const ending = last?.epoch === 1 ? { finished: last.bytes, answer: datagrams } : undefined;
    const startedAt = this.#options.clock.now();
    const session = this.#sessions.add({ identity, origin, connection, random, startedAt, ending });
    this.#emit({
      kind: terms.isResumed ? 'resumed' : 'done',
      address: origin.address,
      port: origin.port,
      identity,
      session: session.number,
      offered: admission.offered,
      cipher: terms.cipher,
    });
  }

  #fail(handshake: Handshake, reason: string): void {
    this.#forget(handshake);
    handshake.connection.free();
    const { claimed, resumable, offered } = handshake.admission;
    const { address, port } = handshake.peer;
    const identity = (claimed ?? resumable)?.identity;
    this.#emit({ kind: 'failed', address, port, identity, offered, reason });
  }

  #turnAway({ address, port }: Peer, reason: string): void {
    this.#emit({ kind: 'failed', address, port, reason });
  }

  #forget(handshake: Handshake): void {
    this.#handshakes.delete(handshake);
    this.#deadlines.remove(handshake, handshake.dueAt);
  }

  #emit(event: DtlsEvent): void {
    this.#log.record(event);
    this.#options.onEvent?.(event);
  }
}
