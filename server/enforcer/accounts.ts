import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { AccountRecord } from '../../db/records.js';
import type { AccountStore } from '../../db/store.js';
import { LimitError } from '../support/errors.js';
import { hashPassword, makePassword, matchesHash } from './password.js';

export type Account = Readonly<Omit<AccountRecord, 'passwordHash'>>;

const ADMIN_NAME = 'admin';
const MAX_WAITING_CHECKS = 16;

/** A change to an account replaces its entry, and so forgets what was verified. */
interface Entry {
  record: AccountRecord;
  /** The keyed digest of the name and the password that were last found right. */
  verified?: Buffer;
}

/** The accounts, held in memory in front of their store. */
export class Accounts {
  readonly #store: AccountStore;
  readonly #entries: Map<string, Entry>;
  readonly #digestKey = randomBytes(32);
  /** The slow checks that are running or waiting, by digest. */
  readonly #checks = new Map<string, Promise<Account | undefined>>();
  #lastCheck: Promise<unknown> = Promise.resolve();

  static async load(store: AccountStore): Promise<Accounts> {
    return new Accounts(store, await store.all());
  }

  private constructor(store: AccountStore, records: AccountRecord[]) {
    this.#store = store;
    this.#entries = new Map(records.map((record) => [record.name, { record }]));
  }

  /**
   * Makes a given password that of `admin`. With none given and no admin yet, makes one up and
   * returns it: it cannot be learnt again.
   */
  async ensureAdmin(password: string | undefined): Promise<string | undefined> {
    if (password !== undefined) {
      await this.#saveAdmin(password);
      return undefined;
    }
    if ([...this.#entries.values()].some(({ record }) => record.role === 'admin')) return undefined;
    const made = makePassword();
    await this.#saveAdmin(made);
    return made;
  }

  /**
   * Gives the account whose name and password these are. An unknown name takes as long as a wrong
   * password. Rejects with a `LimitError` where too many checks are waiting already.
   */
  async verify(name: string, password: string): Promise<Account | undefined> {
    const digest = this.#digest(name, password);
    const entry = this.#entries.get(name);
    if (entry?.verified && timingSafeEqual(entry.verified, digest)) return entry.record;

    const key = digest.toString('base64');
    const shared = this.#checks.get(key);
    if (shared) return shared;
    if (this.#checks.size >= MAX_WAITING_CHECKS) {
      throw new LimitError('Too many passwords are being checked; try again in a moment');
    }
    // One at a time: files and name look-ups need the same few threads.
    const check = this.#lastCheck
      .then(() => this.#checkHash(name, password, digest))
      .finally(() => this.#checks.delete(key));
    this.#checks.set(key, check);
    this.#lastCheck = Promise.allSettled([check]);
    return check;
  }

  async #checkHash(name: string, password: string, digest: Buffer): Promise<Account | undefined> {
    const entry = this.#entries.get(name);
    const matches = await matchesHash(password, entry?.record.passwordHash);
    if (!entry || !matches) return undefined;
    if (this.#entries.get(name) !== entry) return this.#checkHash(name, password, digest);
    entry.verified = digest;
    return entry.record;
  }

  async #saveAdmin(password: string): Promise<void> {
    const record: AccountRecord = {
      ...this.#entries.get(ADMIN_NAME)?.record,
      name: ADMIN_NAME,
      role: 'admin',
      passwordHash: await hashPassword(password),
    };
    await this.#store.save(record);
    this.#entries.set(ADMIN_NAME, { record, verified: this.#digest(ADMIN_NAME, password) });
  }

  #digest(name: string, password: string): Buffer {
    return createHmac('sha256', this.#digestKey)
      .update(`${name.length}:${name}${password.normalize('NFC')}`)
      .digest();
  }
}
