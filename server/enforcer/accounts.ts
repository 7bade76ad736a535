import type { Cluster, SharedChange } from '../../db/cluster.js';
import type { AccountRecord } from '../../db/records.js';
import type { AccountStore } from '../../db/store.js';
import { ConflictError, NotFoundError, withFreshState } from '../support/errors.js';
import { InOrder } from '../support/in-order.js';
import { PasswordChecks } from './password-checks.js';
import { hashPassword, makePassword } from './password.js';
import { type IssuedToken, Tokens, type TokenTerms } from './tokens.js';

/** An account as it was at one time: a change makes a new one. */
export type Account = Readonly<AccountRecord>;

/** What is absent stays as it is. An `externalId` of `null` removes it. */
export type AccountChanges = Partial<Pick<Account, 'role' | 'endpoints' | 'services'>> & {
  externalId?: string | null;
};

export type NewAccount = AccountChanges & Pick<Account, 'name' | 'role'> & { password: string };

export const ADMIN_NAME = 'admin';

/** The accounts and their tokens, held in memory in front of their store. */
export class Accounts {
  readonly #store: AccountStore;
  readonly #byName: Map<string, Account>;
  readonly #tokens: Tokens;
  readonly #checks = new PasswordChecks((name) => this.find(name));
  readonly #order = new InOrder();

  static async load(store: AccountStore, cluster?: Cluster): Promise<Accounts> {
    const accounts = new Accounts(
      store,
      await store.all(),
      new Tokens(store, await store.tokens()),
    );
    cluster?.on('changes', (changes) => {
      for (const change of changes) accounts.#takeIn(change);
    });
    return accounts;
  }

  private constructor(store: AccountStore, accounts: Account[], tokens: Tokens) {
    this.#store = store;
    this.#byName = new Map(accounts.map((account) => [account.name, account]));
    this.#tokens = tokens;
  }

  get tokens(): Pick<Tokens, 'withHash' | 'live'> {
    return this.#tokens;
  }

  /** By name. */
  all(): Account[] {
    return [...this.#byName.keys()].sort().map((name) => this.named(name));
  }

  find(name: string): Account | undefined {
    return this.#byName.get(name);
  }

  named(name: string): Account {
    const account = this.find(name);
    if (!account) throw new NotFoundError(`There is no account ${name}`);
    return account;
  }

  withExternalId(id: string): Account | undefined {
    return [...this.#byName.values()].find(({ externalId }) => externalId === id);
  }

  /** The account as it is now, unless it has since been removed or given another password. */
  renewed({ name, passwordHash }: Account): Account | undefined {
    const present = this.find(name);
    return present?.passwordHash === passwordHash ? present : undefined;
  }

  /**
   * Gives the account whose name and password these are. An unknown name takes as long as a wrong
   * password. Rejects with a `LimitError` where too many checks are waiting already.
   */
  verify(name: string, password: string): Promise<Account | undefined> {
    return this.#checks.verify(name, password);
  }

  /**
   * Makes a given password that of `admin`. With none given and no admin yet, makes one up and
   * returns it: it cannot be learnt again.
   */
  async ensureAdmin(given: string | undefined): Promise<string | undefined> {
    try {
      return await this.#ensureAdmin(given);
    } catch (error) {
      // A node that starts at the same time was first.
      if (error instanceof ConflictError) return this.#ensureAdmin(given);
      throw error;
    }
  }

  async #ensureAdmin(given: string | undefined): Promise<string | undefined> {
    if (given === undefined && this.#admins().length > 0) return undefined;
    const password = given ?? makePassword();
    const admin = this.find(ADMIN_NAME);
    if (!admin) await this.add({ name: ADMIN_NAME, role: 'admin', password });
    // A restart with the same password must not end the tokens.
    else if (!(await this.verify(ADMIN_NAME, password))) await this.setPassword(admin, password);
    if (admin && admin.role !== 'admin') await this.change(ADMIN_NAME, { role: 'admin' });
    return given === undefined ? password : undefined;
  }

  async add({ name, password, ...changes }: NewAccount): Promise<Account> {
    const passwordHash = await hashPassword(password);
    return this.#inTurn(async () => {
      if (this.find(name)) throw new ConflictError(`The name ${name} is taken`);
      const account = this.#changed({ name, passwordHash, role: changes.role }, changes);
      this.#checks.remember(account, password);
      return this.#save(account);
    });
  }

  change(name: string, changes: AccountChanges): Promise<Account> {
    return this.#inTurn(() => {
      const account = this.named(name);
      if (changes.role && changes.role !== 'admin') this.#keepLastAdmin(account, 'demoted');
      return this.#save(this.#changed(account, changes));
    });
  }

  /** Ends the account's tokens. */
  async setPassword(account: Account, password: string): Promise<void> {
    const passwordHash = await hashPassword(password);
    await this.#inTurn(() => {
      const changed = { ...this.#requireRenewed(account), passwordHash };
      this.#checks.remember(changed, password);
      return this.#save(changed, true);
    });
  }

  remove(name: string): Promise<void> {
    return this.#inTurn(async () => {
      this.#keepLastAdmin(this.named(name), 'removed');
      await this.#store.remove(name);
      this.#takeIn({ kind: 'account-removed', name });
    });
  }

  issueToken(account: Account, terms: TokenTerms): Promise<IssuedToken> {
    return this.#inTurn(() => this.#tokens.issue(this.#requireRenewed(account).name, terms));
  }

  revokeToken(name: string, id: string): Promise<void> {
    return this.#inTurn(() => this.#tokens.revoke(this.named(name).name, id));
  }

  /** One change at a time, so that two admins cannot remove each other. */
  #inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#order.run(() => withFreshState(change));
  }

  async #save(account: Account, endsTokens = false): Promise<Account> {
    await this.#store.save(account, { endsTokens });
    this.#takeIn({ kind: 'account-saved', account, endsTokens });
    return account;
  }

  /** What is stored already, by this node or by another. */
  #takeIn(change: SharedChange): void {
    if (change.kind === 'account-saved') {
      this.#byName.set(change.account.name, change.account);
      if (change.endsTokens) this.#tokens.forget(change.account.name);
    } else if (change.kind === 'account-removed') {
      this.#byName.delete(change.name);
      this.#tokens.forget(change.name);
    } else if (change.kind === 'tokens-changed') {
      this.#tokens.takeIn(change.added, change.removedIds);
    }
  }

  #changed(account: Account, changes: AccountChanges): Account {
    const { role = account.role, externalId = account.externalId } = changes;
    const { endpoints = account.endpoints, services = account.services } = changes;
    const holder = externalId ? this.withExternalId(externalId) : undefined;
    if (holder && holder.name !== account.name) {
      throw new ConflictError(`The account ${holder.name} has this "externalId" already`);
    }
    return { ...account, role, endpoints, services, externalId: externalId ?? undefined };
  }

  /** What the old password has earned must not outlive its reset. */
  #requireRenewed(account: Account): Account {
    const present = this.renewed(account);
    if (!present) throw new ConflictError('The account has changed meanwhile');
    return present;
  }

  #admins(): Account[] {
    return [...this.#byName.values()].filter(({ role }) => role === 'admin');
  }

  #keepLastAdmin({ name, role }: Account, fate: string): void {
    if (role === 'admin' && this.#admins().length === 1) {
      throw new ConflictError(`${name} is the last admin, and cannot be ${fate}`);
    }
  }
}
