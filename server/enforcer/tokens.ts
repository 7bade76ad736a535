import { createHash, randomBytes, randomUUID } from 'node:crypto';
import type { TokenRecord } from '../../db/records.js';
import type { AccountStore } from '../../db/store.js';
import { ConflictError, NotFoundError } from '../support/errors.js';

export const TOKEN_PREFIX = 'scampi_';

const SECRET_BYTES = 32;
/** For each account, of logins and of the other tokens. */
const MAX_TOKENS = 100;

export type Token = Readonly<TokenRecord>;
export type TokenTerms = Pick<Token, 'label' | 'isLogin' | 'createdAt' | 'expiresAt'>;

export interface IssuedToken {
  token: Token;
  /** Only its hash is kept. */
  secret: string;
}

export const hashToken = (secret: string): string =>
  createHash('sha256').update(secret).digest('hex');

const SECRETS = new RegExp(`${TOKEN_PREFIX}[\\w-]{${Math.ceil((SECRET_BYTES * 4) / 3)}}`, 'g');

/** For a text that is kept: people put a token where its id belongs. */
export const withoutTokens = (text: string): string => text.replace(SECRETS, `${TOKEN_PREFIX}…`);

const isLive = ({ expiresAt = Infinity }: Token, now: number): boolean => now < expiresAt;

/** The tokens of all accounts, held in memory in front of their store. */
export class Tokens {
  readonly #store: AccountStore;
  /** Oldest first. */
  readonly #byHash: Map<string, Token>;

  constructor(store: AccountStore, tokens: readonly Token[]) {
    this.#store = store;
    this.#byHash = new Map(tokens.map((token) => [token.hash, token]));
  }

  withHash(hash: string, now: number): Token | undefined {
    const token = this.#byHash.get(hash);
    return token && isLive(token, now) ? token : undefined;
  }

  live(account: string, now: number): Token[] {
    return this.#of(account).filter((token) => isLive(token, now));
  }

  /** Also clears away the account's expired tokens. A login past the limit ends the oldest. */
  async issue(account: string, terms: TokenTerms): Promise<IssuedToken> {
    const ended = this.#of(account).filter((token) => !isLive(token, terms.createdAt));
    const alike = this.live(account, terms.createdAt).filter(
      ({ isLogin }) => isLogin === terms.isLogin,
    );
    if (alike.length >= MAX_TOKENS) {
      if (!terms.isLogin)
        throw new ConflictError(`An account may have ${MAX_TOKENS} tokens; revoke one`);
      ended.push(alike[0]!);
    }
    const secret = TOKEN_PREFIX + randomBytes(SECRET_BYTES).toString('base64url');
    const token = { ...terms, id: randomUUID(), account, hash: hashToken(secret) };
    await this.#change([token], ended);
    return { token, secret };
  }

  async revoke(account: string, id: string): Promise<void> {
    const token = this.#of(account).find((one) => one.id === id);
    if (!token) throw new NotFoundError('The account has no token with this id');
    await this.#change([], [token]);
  }

  /** For when the store has dropped them with a change to their account. */
  forget(account: string): void {
    for (const { hash } of this.#of(account)) this.#byHash.delete(hash);
  }

  /** What is stored already. */
  takeIn(added: readonly Token[], removedIds: readonly string[]): void {
    for (const { id, hash } of this.#byHash.values()) {
      if (removedIds.includes(id)) this.#byHash.delete(hash);
    }
    for (const token of added) this.#byHash.set(token.hash, token);
  }

  #of(account: string): Token[] {
    return [...this.#byHash.values()].filter((token) => token.account === account);
  }

  async #change(added: Token[], ended: Token[]): Promise<void> {
    const removedIds = ended.map(({ id }) => id);
    await this.#store.changeTokens(added, removedIds);
    this.takeIn(added, removedIds);
  }
}
