import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import type { Interface } from '../../lwm2m/gate.js';
import type { Clock } from '../../support/clock.js';
import {
  ConflictError,
  NotFoundError,
  StartupError,
  withFreshState,
} from '../../support/errors.js';
import { InOrder } from '../../support/in-order.js';
import { randomName } from '../../support/random.js';
import type { SecretBox } from '../../support/secret-box.js';
import {
  type Credential,
  type Handle,
  handleOf,
  lookupKey,
  type Proof,
  slotKey,
} from './credential.js';

const COLLECTION = 'credentials';
const ID_LENGTH = 16;
const ENTRIES_PER_TURN = 1000;

export interface Entry {
  endpoint: string;
  use: Interface;
  proof: Proof;
  made?: Credential['made'];
}

/** Some entries cannot be stored, so none was. */
export class ClashError extends ConflictError {
  constructor(readonly clashes: { entry: Entry; message: string }[]) {
    super(clashes[0]!.message);
  }
}

export interface SaveCounts {
  added: number;
  changed: number;
  unchanged: number;
}

interface CredentialEvents {
  /** Its sessions are to end. */
  revoked: [identity: string];
  changed: [endpoint: string];
}

/** The devices' credentials, in memory in front of the store. Changes are made one at a time. */
export class Credentials extends EventEmitter<CredentialEvents> {
  readonly #store: Store;
  readonly #secrets: SecretBox;
  readonly #clock: Clock;
  readonly #bySlot = new Map<string, Credential>();
  readonly #byLookup = new Map<string, Credential>();
  readonly #byId = new Map<string, Credential>();
  readonly #order = new InOrder();

  constructor({ store, secrets, clock }: { store: Store; secrets: SecretBox; clock: Clock }) {
    super();
    this.#store = store;
    this.#secrets = secrets;
    this.#clock = clock;
    store.documents.follow<Credential>(COLLECTION, (key, record) => {
      const known = this.#bySlot.get(key);
      this.#apply(record ? [record] : [], known && !record ? [known] : []);
    });
  }

  async restore(): Promise<void> {
    for await (const chunk of this.#store.documents.all<Credential>(COLLECTION)) {
      for (const { record } of chunk) this.#index(record);
    }
    try {
      this.keyOf([...this.#byId.values()].find(({ sealedKey }) => sealedKey));
    } catch {
      throw new StartupError(
        "The devices' stored keys need another secret key: put back secret.key or SCAMPI_SECRET_KEY",
      );
    }
  }

  /** By endpoint name. */
  all(): Credential[] {
    return [...this.#byId.values()].sort((a, b) =>
      a.endpoint === b.endpoint ? a.use.localeCompare(b.use) : a.endpoint < b.endpoint ? -1 : 1,
    );
  }

  of(endpoint: string, use: Interface): Credential | undefined {
    return this.#bySlot.size === 0 ? undefined : this.#bySlot.get(slotKey({ endpoint, use }));
  }

  withId(identity: string): Credential | undefined {
    return this.#byId.get(identity);
  }

  withHandle(handle: Handle): Credential | undefined {
    return this.#byLookup.get(lookupKey(handle));
  }

  keyOf(credential: Credential | undefined): Buffer | undefined {
    const sealed = credential?.sealedKey;
    return sealed === undefined ? undefined : Buffer.from(this.#secrets.open(sealed), 'hex');
  }

  /** Stores all entries or none. One that is as it was keeps its sessions. Throws a `ClashError`. */
  save(entries: readonly Entry[]): Promise<SaveCounts> {
    return this.#inTurn(async () => {
      const clashes = this.clashesOf(entries);
      if (clashes.length > 0) throw new ClashError(clashes);
      const fresh: Credential[] = [];
      for (const [index, entry] of entries.entries()) {
        if (!this.#isStored(entry)) fresh.push(this.#credentialOf(entry));
        if ((index + 1) % ENTRIES_PER_TURN === 0) await nextTurn();
      }
      const changed = fresh.filter((one) => this.#bySlot.has(slotKey(one))).length;
      await this.#replace(fresh);
      return { added: fresh.length - changed, changed, unchanged: entries.length - fresh.length };
    });
  }

  /** The entries that name a slot twice, or share what a handshake would find them by. */
  clashesOf(entries: readonly Entry[]): ClashError['clashes'] {
    const replaced = new Set(entries.map(slotKey));
    const slots = new Set<string>();
    const owners = new Map<string, Entry>();
    return entries.flatMap((entry) => {
      const handle = handleOf(entry.proof);
      const stored = this.withHandle(handle);
      const owner =
        owners.get(lookupKey(handle)) ??
        (stored && !replaced.has(slotKey(stored)) ? stored : undefined);
      const isRepeated = slots.has(slotKey(entry));
      slots.add(slotKey(entry));
      owners.set(lookupKey(handle), entry);
      if (isRepeated) return { entry, message: `"${entry.endpoint}" is given twice` };
      if (!owner) return [];
      const what = handle.publicKeyHash
        ? 'public key'
        : handle.commonName
          ? 'common name'
          : 'identity';
      return {
        entry,
        message: `The ${what} belongs to "${owner.endpoint}" (${owner.use}) already`,
      };
    });
  }

  /**
   * Stores a key that bootstrap has made, unless `check` throws. The credential with which the device
   * asked for it stays good for bootstraps, since the device keeps that one for them.
   */
  saveMade(entry: Entry, askedAs: string | undefined, check: () => void): Promise<void> {
    return this.#inTurn(async () => {
      check();
      const earlier = this.of(entry.endpoint, 'registration');
      const kept: Credential[] =
        earlier && earlier.id === askedAs ? [{ ...earlier, use: 'bootstrap' }] : [];
      await this.#replace([...kept, this.#credentialOf(entry)]);
    });
  }

  /** The device has shown that it holds a key that was made for it. */
  confirm(identity: string | undefined): void {
    const credential = identity === undefined ? undefined : this.withId(identity);
    if (credential?.made !== 'unconfirmed') return;
    const confirmed = this.#inTurn(async () => {
      if (this.withId(credential.id) === credential)
        await this.#replace([{ ...credential, made: 'confirmed' }]);
    });
    // The store reports its own faults, and the device's next Update comes here again.
    confirmed.catch(() => {});
  }

  /** Removes those of the uses that the endpoint has. Throws a `NotFoundError` where that is none. */
  remove(endpoint: string, uses: readonly Interface[]): Promise<Credential[]> {
    return this.#inTurn(async () => {
      const found = uses.flatMap((use) => this.of(endpoint, use) ?? []);
      if (found.length === 0) throw new NotFoundError(`"${endpoint}" has no such credentials`);
      await this.#replace([], found);
      return found;
    });
  }

  async #replace(fresh: readonly Credential[], removed: readonly Credential[] = []): Promise<void> {
    const collection = COLLECTION;
    await this.#store.commit([
      ...removed.map((one): Change => ({
        kind: 'document-removed',
        collection,
        key: slotKey(one),
      })),
      ...fresh.map((record): Change => ({
        kind: 'document-saved',
        collection,
        key: slotKey(record),
        record,
      })),
    ]);
    this.#apply(fresh, removed);
  }

  #apply(fresh: readonly Credential[], removed: readonly Credential[]): void {
    const old = [...removed, ...fresh.flatMap((one) => this.#bySlot.get(slotKey(one)) ?? [])];
    for (const credential of old) {
      this.#bySlot.delete(slotKey(credential));
      // Another node's changes come one by one, and an earlier one may have taken these over.
      if (this.withHandle(credential) === credential) this.#byLookup.delete(lookupKey(credential));
      if (this.withId(credential.id) === credential) this.#byId.delete(credential.id);
    }
    for (const credential of fresh) this.#index(credential);
    for (const { id } of old) if (!this.#byId.has(id)) this.emit('revoked', id);
    for (const { endpoint } of [...removed, ...fresh]) this.emit('changed', endpoint);
  }

  #index(credential: Credential): void {
    this.#bySlot.set(slotKey(credential), credential);
    this.#byLookup.set(lookupKey(credential), credential);
    this.#byId.set(credential.id, credential);
  }

  #isStored({ endpoint, use, proof }: Entry): boolean {
    const stored = this.of(endpoint, use);
    if (stored?.mode !== proof.mode || stored !== this.withHandle(handleOf(proof))) return false;
    return proof.mode !== 'psk' || proof.key.equals(this.keyOf(stored)!);
  }

  #credentialOf({ endpoint, use, proof, made }: Entry): Credential {
    const sealedKey =
      proof.mode === 'psk' ? this.#secrets.seal(proof.key.toString('hex')) : undefined;
    const createdAt = this.#clock.now();
    return {
      id: randomName(ID_LENGTH),
      endpoint,
      use,
      mode: proof.mode,
      createdAt,
      ...handleOf(proof),
      sealedKey,
      made,
    };
  }

  #inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#order.run(() => withFreshState(change));
  }
}
