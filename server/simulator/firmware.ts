import { createHash } from 'node:crypto';
import type { Reading } from '../lwm2m/reading.js';
import { parseUrl } from '../support/url.js';
import { expectSuccess, type Outgoing, type Peer, Refusal, type Reply } from './messages.js';
import type { ObjectTree } from './object-tree.js';
import { parseServerUrl } from './options.js';

const STATE_PATH = [5, 0, 3];
const RESULT_PATH = [5, 0, 5];
const VERSION_PATH = [3, 0, 3];
const STATE = { idle: 0, downloading: 1, downloaded: 2 };
const RESULT = { initial: 0, updated: 1, lost: 4, invalidUri: 7, failed: 8, unsupported: 9 };

export interface FirmwareParts {
  tree: ObjectTree;
  /** A device answers whoever reaches its port, and so fetches from no other host. */
  serverHost: string;
  /** The Update Result that every update ends with, where they are to fail. */
  failure: number | undefined;
  request: (to: Peer, outgoing: Outgoing) => Promise<Reply>;
  reboot: () => void;
  onChange: () => void;
}

/** The state machine of the Firmware Update object. */
export class Firmware {
  readonly #parts: FirmwareParts;
  #download?: AbortController;
  #nextVersion = '';

  constructor(parts: FirmwareParts) {
    this.#parts = parts;
  }

  /** Moves on after a write of the package or its URI. */
  follow({ path, value }: Reading): void {
    if (path[0] !== 5 || path[2]! > 1 || typeof value !== 'string') return;
    this.abandon();
    const isPackage = path[2] === 0;
    // An empty value, or a package of one zero byte, starts over.
    if (value === '' || (isPackage && value === '00')) this.#enter(STATE.idle, RESULT.initial);
    else if (isPackage) this.#take(Buffer.from(value, 'hex'));
    else void this.#pull(value);
  }

  install(): void {
    const { tree, failure, reboot } = this.#parts;
    if (tree.get(STATE_PATH) !== STATE.downloaded) {
      throw new Refusal('4.05', 'No firmware has been written');
    }
    if (failure !== undefined) return this.#enter(STATE.downloaded, failure);
    tree.set(VERSION_PATH, this.#nextVersion);
    this.#enter(STATE.idle, RESULT.updated);
    reboot();
  }

  abandon(): void {
    this.#download?.abort();
  }

  #take(image: Buffer): void {
    const { failure = RESULT.failed } = this.#parts;
    if (failure !== RESULT.failed) return this.#enter(STATE.idle, failure);
    this.#nextVersion =
      /^version=(\S+)\r?\n/.exec(image.toString('latin1', 0, 256))?.[1] ??
      createHash('sha256').update(image).digest('hex').slice(0, 8);
    this.#enter(STATE.downloaded, RESULT.initial);
  }

  async #pull(uri: string): Promise<void> {
    const url = parseUrl(uri);
    if (url && !['coap:', 'http:'].includes(url.protocol)) {
      return this.#enter(STATE.idle, RESULT.unsupported);
    }
    if (url?.hostname.replace(/^\[(.*)\]$/, '$1') !== this.#parts.serverHost) {
      return this.#enter(STATE.idle, RESULT.invalidUri);
    }
    const { signal } = (this.#download = new AbortController());
    this.#enter(STATE.downloading, RESULT.initial);
    const image = await this.#fetch(url, signal).catch(() => undefined);
    if (signal.aborted) return;
    if (image) this.#take(image);
    else this.#enter(STATE.idle, RESULT.lost);
    this.#parts.onChange();
  }

  async #fetch(url: URL, signal: AbortSignal): Promise<Buffer | undefined> {
    if (url.protocol === 'http:') {
      const response = await fetch(url, { signal, redirect: 'error' });
      return response.ok ? Buffer.from(await response.arrayBuffer()) : undefined;
    }
    const { prefix: segments, ...peer } = parseServerUrl(url.href);
    const reply = await this.#parts.request(peer, { method: 'GET', segments });
    return expectSuccess('the download', reply).payload;
  }

  #enter(state: number, result: number): void {
    this.#parts.tree.set(STATE_PATH, state);
    this.#parts.tree.set(RESULT_PATH, result);
  }
}
