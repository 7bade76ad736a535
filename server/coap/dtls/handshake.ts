import type { Peer } from '../transport.js';
import type { Context, Terms } from './addon.js';
import { Admission, type AdmissionOptions } from './admission.js';
import { Connection, type Step } from './connection.js';
import { explainFault } from './reasons.js';
import { ALERT, type ClientHello, CONTENT, type DtlsRecord, fatalAlert } from './records.js';
import type { Grant } from './resumption.js';

const FIRST_WAIT_MS = 2000;
const TIMEOUT_MS = 60_000;

/** Puts an alert's record number past those of every flight and its copies. */
const ALERT_SEQUENCE_LEAD = 1000;

export type Progress = { datagrams: Buffer[] } & (
  | { state: 'pending' }
  | { state: 'failed'; reason: string }
  | { state: 'done'; grant: Grant; terms: Terms }
);

/** The server's side of one handshake, from the ClientHello with the right cookie on. */
export class Handshake {
  readonly peer: Peer;
  readonly random: string;
  readonly connection: Connection;
  readonly admission: Admission;
  /** When `onDue` is to be called. */
  dueAt: number;

  readonly #options: AdmissionOptions;
  readonly #alertSequence: number;
  readonly #givesUpAt: number;
  #waitMs = FIRST_WAIT_MS;
  #earlyFinished: DtlsRecord | undefined;

  constructor(context: Context, peer: Peer, hello: ClientHello, options: AdmissionOptions) {
    this.peer = peer;
    this.random = hello.random.toString('latin1');
    this.connection = new Connection(context);
    this.admission = new Admission(options);
    this.#options = options;
    this.#alertSequence = hello.recordSequence + ALERT_SEQUENCE_LEAD;
    this.dueAt = options.clock.now() + FIRST_WAIT_MS;
    this.#givesUpAt = options.clock.now() + TIMEOUT_MS;
  }

  begin(hello: ClientHello): Progress {
    return this.#judge(this.connection.accept(hello.record, this.admission));
  }

  receive(record: DtlsRecord): Progress {
    if (record.epoch > 0) return this.#receiveFinished(record);
    const progress = this.#feed(record);
    const early = this.#earlyFinished;
    if (progress.state !== 'pending' || !early || !this.#awaitsFinished) return progress;
    // It may as well be a stray of an earlier session, so its failure proves nothing.
    this.#earlyFinished = undefined;
    return this.#feed(early);
  }

  repeat(): Progress {
    return { state: 'pending', datagrams: this.connection.repeatFlight() };
  }

  onDue(): Progress {
    const now = this.#options.clock.now();
    if (now >= this.#givesUpAt) return this.#failure('the device stopped answering', []);
    this.#waitMs *= 2;
    this.dueAt = Math.min(now + this.#waitMs, this.#givesUpAt);
    return this.repeat();
  }

  get #awaitsFinished(): boolean {
    return this.connection.stage === 'awaitingFinished';
  }

  /** OpenSSL drops a Finished under the wrong key in silence, and leaves both ends waiting. */
  #receiveFinished(record: DtlsRecord): Progress {
    if (!this.#awaitsFinished) {
      this.#earlyFinished = record;
    } else if (record.type === CONTENT.handshake && this.connection.isLongEnough(record)) {
      const progress = this.#feed(record);
      return progress.state === 'pending'
        ? this.#refuse('wrong key', ALERT.decryptError)
        : progress;
    }
    return { state: 'pending', datagrams: [] };
  }

  #feed(record: DtlsRecord): Progress {
    return this.#judge(this.connection.receive(record, this.admission));
  }

  #judge({ datagrams, fault }: Step): Progress {
    if (fault !== undefined) return this.#failure(explainFault(fault), datagrams);
    if (this.connection.stage !== 'done') return { state: 'pending', datagrams };
    const terms = this.connection.terms!;
    const grant = terms.isResumed ? this.admission.resumable : this.admission.claimed;
    if (grant && this.#options.authority.isCurrent(grant.identity)) {
      return { state: 'done', grant, terms, datagrams };
    }
    const reason = 'the credentials were withdrawn';
    // A device that resumes has had the server's Finished, and reads nothing in clear any more.
    if (terms.isResumed) return this.#failure(reason, this.connection.closeNotify());
    return this.#refuse(reason, ALERT.accessDenied);
  }

  #refuse(reason: string, alert: number): Progress {
    return this.#failure(reason, [fatalAlert(alert, this.#alertSequence)]);
  }

  #failure(reason: string, datagrams: Buffer[]): Progress {
    return { state: 'failed', reason: this.admission.refusal ?? reason, datagrams };
  }
}
