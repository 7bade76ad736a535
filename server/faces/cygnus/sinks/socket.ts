import { Socket } from 'node:net';
import { ADDRESS_DENIED, type AddressGuard } from '../../../../workers/outbound/address-guard.js';
import type { Login } from '../parameters/configuration.js';

/** Ends a connection that is idle, and one whose server hangs. */
const SILENCE_MS = 60_000;

/** Connects only to its own host and port, at an address that the guard allows. */
export class GuardedSocket extends Socket {
  readonly #login: Login;
  readonly #guard: AddressGuard;

  /** Throws for an address that is denied. A name is checked as it is resolved. */
  constructor(login: Login, guard: AddressGuard) {
    const refusal = guard.refusal(login.host);
    if (refusal) throw Object.assign(new Error(refusal), { code: ADDRESS_DENIED });
    super();
    this.#login = login;
    this.#guard = guard;
    // The driver reports it.
    this.on('error', () => {});
  }

  override connect(): this {
    const { host, port } = this.#login;
    this.setTimeout(SILENCE_MS, () =>
      this.destroy(new Error(`No answer in ${SILENCE_MS / 1000} s`)),
    );
    this.setNoDelay(true);
    return super.connect({ host, port, lookup: this.#guard.lookup, autoSelectFamily: true });
  }
}
