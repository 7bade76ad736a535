import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../../support/errors.js';

export type Context = { readonly handleOf: 'context' };
export type Handle = { readonly handleOf: 'connection' };

export interface ContextOptions {
  isServer: boolean;
  /** Lists as OpenSSL spells them. */
  ciphers: string;
  groups: string;
  signatures: string;
  maxChainBytes: number;
  resumableSeconds: number;
  certPem?: Buffer;
  keyPem?: Buffer;
  trustedPem?: Buffer;
  /** Codes of RFC 7250, for both ends. X.509 alone where absent. */
  certificateTypes?: Buffer;
  /** A server's 80 bytes. */
  ticketKeys?: Buffer;
  /** For a client. */
  asksForTickets?: boolean;
}

/** Takes what OpenSSL puts out during a call. */
export interface NativeOutbox {
  onOutput(records: Buffer): void;
  /** @returns microseconds until OpenSSL is to repeat its flight */
  onTimer(isRepeat: boolean): number;
}

/** Answers OpenSSL during a handshake. An absent hook refuses. */
export interface Hooks {
  /** When a chain must be valid, in milliseconds since the epoch. */
  now?(): number;
  /** The whole ClientKeyExchange, before `presharedKey` is asked. */
  onKeyExchange?(message: Buffer): void;
  presharedKey?(): Buffer | undefined;
  /** For a client. */
  pskIdentity?(): string | undefined;
  /** @param chainFault in OpenSSL's words; absent where the chain is trusted */
  acceptsCertificate?(der: Buffer, chainFault?: string): boolean;
  acceptsPublicKey?(der: Buffer): boolean;
  /** Narrows what the server may show, given the hello's two extensions of RFC 7250. */
  ownCertificateTypes?(deviceShows: Buffer, deviceTakes: Buffer): Buffer | undefined;
  /** Sealed into the ticket, and shown to `acceptsTicket` when that comes back. */
  ticketNote?(): Buffer | undefined;
  acceptsTicket?(note: Buffer): boolean;
  cachedSession?(sessionId: Buffer): Buffer | undefined;
}

export type Stage = 'negotiating' | 'awaitingFinished' | 'done';

export interface Terms {
  cipher: string;
  isResumed: boolean;
  /** 1 to 4 where the client asked for a maximum fragment length (RFC 6066 §4). */
  fragmentCode: number;
  sessionId: Buffer;
}

/** OpenSSL's words for why a connection is over; `closed` after a close_notify. */
export type Fault = string;

/** The functions of native/. An exception in a hook comes out of the call that ran it. */
export interface Addon {
  opensslVersion: string;
  hasRawPublicKeys: boolean;
  createContext(options: ContextOptions): Context;
  open(context: Context, mtu: number, sessionToResume?: Buffer): Handle;
  free(handle: Handle): void;
  /** Takes in a ClientHello whose cookie is right. The next `read` answers it. */
  accept(handle: Handle, outbox: NativeOutbox, record: Buffer): Fault | undefined;
  /** Moves the handshake on, or gives the plain text of the record. */
  read(
    handle: Handle,
    outbox: NativeOutbox,
    record?: Buffer,
    hooks?: Hooks,
  ): Buffer | Fault | undefined;
  write(handle: Handle, outbox: NativeOutbox, plain: Buffer): Fault | undefined;
  shutDown(handle: Handle, outbox: NativeOutbox): void;
  stage(handle: Handle): Stage;
  terms(handle: Handle): Terms | undefined;
  exportSession(handle: Handle): Buffer | undefined;
}

const inPackage = (path: string): string =>
  fileURLToPath(new URL(`../../../../${path}`, import.meta.url));
const series = (version: string): string => version.split('.', 2).join('.');

let loaded: Addon | string | undefined;

function load(): Addon | string {
  const file = inPackage('native/build/Release/dtls.node');
  const rebuild = `run "node ${inPackage('scripts/build-addon.js')}"`;
  if (!existsSync(file)) {
    const note = inPackage('native/build/failure-cause');
    const cause = existsSync(note) ? ` (${readFileSync(note, 'utf8')})` : '';
    return `The DTLS addon is not built${cause}: with a C and C++ compiler, make and Python 3 installed, ${rebuild}`;
  }
  try {
    const addon = createRequire(import.meta.url)(file) as Addon;
    // A function that this OpenSSL lacks would end the process at its first call.
    if (series(addon.opensslVersion) === series(process.versions.openssl)) return addon;
    return `The DTLS addon was built for another version of Node: ${rebuild}`;
  } catch (error) {
    const [cause] = messageOf(error).split('\n');
    return `The DTLS addon does not load (${cause}): delete ${inPackage('native/build')} and ${rebuild}`;
  }
}

/** Why DTLS is off and what to do about it; undefined where it works. */
export function dtlsFault(): string | undefined {
  loaded ??= load();
  return typeof loaded === 'string' ? loaded : undefined;
}

export function hasRawPublicKeys(): boolean {
  return dtlsFault() === undefined && addon().hasRawPublicKeys;
}

/** Throws where `dtlsFault` names one. */
export function addon(): Addon {
  loaded ??= load();
  if (typeof loaded === 'string') throw new Error(loaded);
  return loaded;
}
