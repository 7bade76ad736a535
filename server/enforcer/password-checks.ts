import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { AccountRecord } from '../../db/records.js';
import { LimitError } from '../support/errors.js';
import { matchesHash } from './password.js';

type Account = Readonly<AccountRecord>;

const MAX_WAITING_CHECKS = 16;

/** Checks passwords against their slow hashes, and remembers those that were right. */
export class PasswordChecks {
  readonly #find: (name: string) => Account | undefined;
  readonly #digestKey = randomBytes(32);
  /** The keyed digest of the right name and password. A change to an account makes a new record. */
  readonly #verified = new WeakMap<Account, Buffer>();
  /** The slow checks that are running or waiting, by digest. */
  readonly #checks = new Map<string, Promise<Account | undefined>>();
  #lastCheck: Promise<unknown> = Promise.resolve();

  constructor(find: (name: string) => Account | undefined) {
    this.#find = find;
  }

  remember(account: Account, password: string): void {
    this.#verified.set(account, this.#digest(account.name, password));
  }

  async verify(name: string, password: string): Promise<Account | undefined> {
    const digest = this.#digest(name, password);
    const account = this.#find(name);
    const verified = account && this.#verified.get(account);
    if (verified && timingSafeEqual(verified, digest)) return account;

    const key = digest.toString('base64');
    const shared = this.#checks.get(key);
    if (shared) return shared;
    if (this.#checks.size >= MAX_WAITING_CHECKS) {
      throw new LimitError('Too many passwords are being checked; try again in a moment');
    }
    // One at a time: files and name look-ups need the same few threads.
    const check = this.#lastCheck
      .then(() => this.#checkHash(name, password))
      .finally(() => this.#checks.delete(key));
    this.#checks.set(key, check);
    this.#lastCheck = Promise.allSettled([check]);
    return check;
  }

  async #checkHash(name: string, password: string): Promise<Account | undefined> {
    const account = this.#find(name);
    const matches = await matchesHash(password, account?.passwordHash);
    if (!account || !matches) return undefined;
    if (this.#find(name) !== account) return this.#checkHash(name, password);
    this.remember(account, password);
    return account;
  }

  #digest(name: string, password: string): Buffer {
    return createHmac('sha256', this.#digestKey)
      .update(`${name.length}:${name}${password.normalize('NFC')}`)
      .digest();
  }
}
