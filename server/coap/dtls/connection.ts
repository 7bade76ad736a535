import {
  addon,
  type Context,
  type Fault,
  type Handle,
  type Hooks,
  type Stage,
  type Terms,
} from './addon.js';
import { Outbox } from './outbox.js';
import { CIPHER_SUITES, MTU_BYTES } from './profile.js';
import { type DtlsRecord, MAX_PLAIN_BYTES, packRecords, RECORD_HEADER_BYTES } from './records.js';

export interface Step {
  /** To be sent to the peer. */
  datagrams: Buffer[];
  plain?: Buffer;
  /** The connection is over, and only `free` is left to do. */
  fault?: Fault;
}

/** One end of a DTLS association, a server's or a client's. It has no socket and no timer. */
export class Connection {
  readonly #handle: Handle;
  readonly #outbox = new Outbox();
  #shortestRecordBytes: number | undefined;
  #maxPlainBytes: number | undefined;

  /** @param sessionToResume for a client, from `exportSession` */
  constructor(context: Context, sessionToResume?: Buffer) {
    this.#handle = addon().open(context, MTU_BYTES, sessionToResume);
  }

  get stage(): Stage {
    return addon().stage(this.#handle);
  }

  /** Known from the ServerHello on. */
  get terms(): Terms | undefined {
    return addon().terms(this.#handle);
  }

  /** The longest message that the peer takes, once the handshake is done. */
  get maxPlainBytes(): number {
    return (this.#maxPlainBytes ??= fragmentBytes(this.terms));
  }

  /** A client's first step. */
  connect(hooks: Hooks): Step {
    return this.#step(addon().read(this.#handle, this.#outbox, undefined, hooks));
  }

  /** A server's first step. The caller has checked the cookie. */
  accept(clientHello: Buffer, hooks: Hooks): Step {
    const fault = addon().accept(this.#handle, this.#outbox, clientHello);
    return this.#step(fault ?? addon().read(this.#handle, this.#outbox, undefined, hooks));
  }

  /** @param hooks needed until the handshake is done */
  receive(record: DtlsRecord, hooks?: Hooks): Step {
    if (record.epoch > 0 && !this.isLongEnough(record)) return { datagrams: [] };
    return this.#step(addon().read(this.#handle, this.#outbox, record.bytes, hooks));
  }

  /** OpenSSL drops a forged record, but ends the connection over one too short to hold a tag. */
  isLongEnough({ bytes }: DtlsRecord): boolean {
    this.#shortestRecordBytes ??= CIPHER_SUITES.get(this.terms?.cipher ?? '');
    return bytes.length - RECORD_HEADER_BYTES >= (this.#shortestRecordBytes ?? Infinity);
  }

  /** @param plain no longer than `maxPlainBytes` */
  send(plain: Buffer): Step {
    return this.#step(addon().write(this.#handle, this.#outbox, plain));
  }

  /** The latest flight of the handshake, for when it seems lost. */
  repeatFlight(): Buffer[] {
    return this.#pack(this.#outbox.takeCopy());
  }

  /** Lets go of what only the handshake needed. */
  settle(): void {
    this.#outbox.dropCopies();
  }

  /** Holds the master secret. */
  exportSession(): Buffer | undefined {
    return addon().exportSession(this.#handle);
  }

  closeNotify(): Buffer[] {
    addon().shutDown(this.#handle, this.#outbox);
    return this.#outbox.takeFresh();
  }

  /** The garbage collector does not see native memory, so it would come far too late. */
  free(): void {
    addon().free(this.#handle);
  }

  #step(result: Buffer | Fault | undefined): Step {
    const datagrams = this.#pack(this.#outbox.takeFresh());
    return typeof result === 'string' ? { datagrams, fault: result } : { datagrams, plain: result };
  }

  /** A device that asks for short records has no room for long datagrams either. */
  #pack(output: Buffer[]): Buffer[] {
    if (output.length === 0) return output;
    const plainBytes = this.#maxPlainBytes ?? fragmentBytes(this.terms);
    return packRecords(output, Math.min(MTU_BYTES, plainBytes + RECORD_HEADER_BYTES));
  }
}

function fragmentBytes(terms: Terms | undefined): number {
  const code = terms?.fragmentCode ?? 0;
  return code >= 1 && code <= 4 ? 256 << code : MAX_PLAIN_BYTES;
}
