import type { Clock } from '../../support/clock.js';
import type { Logger } from '../../support/logger.js';
import { formatAddress } from '../transport.js';

interface Whereabouts {
  address: string;
  port: number;
}

export interface HandshakeDone extends Whereabouts {
  kind: 'done' | 'resumed';
  identity: string;
  /** As in the peers of this session. */
  session: number;
  /** The PSK identity (as `0x…` where it is no text) or the common name. The device chose it. */
  offered?: string;
  /** OpenSSL's name of the cipher suite. */
  cipher: string;
}

export interface HandshakeFailed extends Whereabouts {
  kind: 'failed';
  /** Who the device claimed to be, where that is someone known. It has not proved it. */
  identity?: string;
  offered?: string;
  reason: string;
}

export interface SessionEnded extends Whereabouts {
  kind: 'ended';
  identity: string;
  session: number;
  reason: string;
}

export type DtlsEvent = HandshakeDone | HandshakeFailed | SessionEnded;

const WINDOW_MS = 60_000;
const WARNINGS_PER_WINDOW = 20;

/** Logs what peers can cause at will, without letting them fill the disk. */
export class EventLog {
  readonly #clock: Clock;
  readonly #logger: Logger;
  #windowStart = -Infinity;
  #logged = 0;
  #leftOut = 0;

  constructor(clock: Clock, logger: Logger) {
    this.#clock = clock;
    this.#logger = logger;
  }

  record({ address, port, ...details }: DtlsEvent): void {
    const entry = { peer: formatAddress({ address, port }), ...details };
    if (details.kind === 'failed') this.warn(entry, 'A DTLS handshake failed');
    else
      this.#logger.debug(entry, `A DTLS session ${details.kind === 'ended' ? 'ended' : 'began'}`);
  }

  /** The next warning that is logged says how many were left out before it. */
  warn(details: object, message: string): void {
    const now = this.#clock.now();
    if (Math.abs(now - this.#windowStart) >= WINDOW_MS) {
      this.#windowStart = now;
      this.#logged = 0;
    }
    if (this.#logged++ >= WARNINGS_PER_WINDOW) return void this.#leftOut++;
    this.#logger.warn(
      this.#leftOut > 0 ? { ...details, leftOut: this.#leftOut } : details,
      message,
    );
    this.#leftOut = 0;
  }
}
