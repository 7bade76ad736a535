import { EventEmitter } from 'node:events';
import { isSameAddress, type Peer, PEER_KEYS } from '../coap/transport.js';
import type { Clock } from '../support/clock.js';
import { Deadlines } from '../support/deadlines.js';
import { OutdatedError } from '../support/errors.js';
import { FleetIndex, TEXT_KEYS } from '../support/fleet-index.js';
import { randomName } from '../support/random.js';
import type { Custody } from './custody.js';
import { type ClientProfile, Registration, type RegistrationFields } from './registration.js';
import type { DeviceSink, ForcedEnd } from './sink.js';

/**
 * The id is all that an Update in clear has to show, so it must not be guessed. `JSON.parse` would
 * enter a shorter one in V8's table of strings, which slows a start.
 */
const ID_LENGTH = 11;
const STORE_AGAIN_AFTER_MS = 5000;

export type Departure = 'deregistered' | 'replaced' | ForcedEnd;

interface RegistryEvents {
  /** The device has had its answer to a Register or an Update, or has woken. */
  reachable: [registration: Registration];
  /** The same at another node, as far as this one hears of it. */
  reachableElsewhere: [registration: Registration];
  /** This node has claimed it from another. */
  claimed: [registration: Registration];
  /** The commit by which this node holds it has seemed to fail, but was stored. */
  regained: [registration: Registration];
  /** The device spoke from another address. */
  moved: [registration: Registration];
  /** A client has gone on in another DTLS session than this peer's. */
  sessionLeft: [peer: Peer];
  closed: [registration: Registration, departure: Departure];
}

export interface RegistryOptions {
  sink: DeviceSink;
  /** Absent where there can be no other node. */
  custody?: Custody;
  clock: Clock;
  awakeSeconds: number;
}

export type NewClient = Omit<RegistrationFields, 'id' | 'registeredAt' | 'updatedAt'>;

/**
 * The registered clients. Memory changes first and the sink is told in the same turn, so that
 * what is stored has the order in which things happened.
 */
export class Registry extends EventEmitter<RegistryEvents> {
  readonly custody: Custody | undefined;
  readonly #sink: DeviceSink;
  readonly #clock: Clock;
  readonly #awakeMs: number;
  readonly #byEndpoint = new FleetIndex(TEXT_KEYS, ({ endpoint }: Registration) => endpoint);
  readonly #byId = new FleetIndex(TEXT_KEYS, ({ id }: Registration) => id);
  /** Of several clients behind one address, the one that spoke last. */
  readonly #byPeer = new FleetIndex(PEER_KEYS, ({ peer }: Registration) => peer);
  readonly #lifetimes: Deadlines<Registration>;
  /** For the ends that could not be stored yet, or were another node's to make. */
  readonly #retries: Deadlines<() => void>;

  constructor({ sink, custody, clock, awakeSeconds }: RegistryOptions) {
    super();
    this.custody = custody;
    this.#sink = sink;
    this.#clock = clock;
    this.#awakeMs = 1000 * awakeSeconds;
    this.#lifetimes = new Deadlines(clock, (registration) => this.#checkLifetime(registration));
    this.#retries = new Deadlines(clock, (retry) => retry());
  }

  get size(): number {
    return this.#byEndpoint.size;
  }

  all(): Registration[] {
    return this.#byEndpoint.all();
  }

  named(endpoint: string): Registration | undefined {
    return this.#byEndpoint.get(endpoint);
  }

  withId(id: string): Registration | undefined {
    return this.#byId.get(id);
  }

  at(peer: Peer): Registration | undefined {
    return this.#byPeer.get(peer);
  }

  /** Takes back a stored registration. One whose lifetime has run out expires in a later turn. */
  restore(fields: RegistrationFields): Registration {
    const registration = new Registration(fields, this.#awakeMs);
    this.#byEndpoint.put(registration);
    this.#byId.put(registration);
    const other = this.#takeAddress(registration);
    if (other && other.updatedAt > registration.updatedAt) this.#takeAddress(other);
    this.#watchLifetime(registration);
    return registration;
  }

  async register(client: NewClient): Promise<Registration> {
    const now = this.#clock.now();
    const old = this.named(client.endpoint);
    if (old) this.requireHeld(old);
    if (old) this.#close(old, 'replaced');
    if (old && old.peer.session !== client.peer.session) this.emit('sessionLeft', old.peer);
    const ownFields = { id: randomName(ID_LENGTH), registeredAt: now, updatedAt: now };
    const registration = this.restore(Object.assign(client, ownFields));
    registration.isAnnounced = false;
    try {
      await this.#sink.registered(registration);
    } catch (error) {
      if (!registration.isClosed) this.#close(registration, 'deregistered');
      if (old) this.#storeEnd(old, now);
      throw error;
    }
    return registration;
  }

  async update(
    registration: Registration,
    peer: Peer,
    profile: Partial<ClientProfile> | undefined,
  ): Promise<void> {
    this.requireHeld(registration, peer);
    const moved = this.move(registration, peer);
    const changed = profile !== undefined || registration.isUnsaved;
    if (profile) Object.assign(registration, profile);
    registration.updatedAt = this.#clock.now();
    registration.isUnsaved = false;
    this.#watchLifetime(registration);
    if (moved) this.emit('moved', registration);
    try {
      await this.#sink.updated(registration, changed);
    } catch (error) {
      registration.isUnsaved ||= changed;
      throw error;
    }
  }

  async deregister(registration: Registration): Promise<void> {
    this.requireHeld(registration);
    const now = this.#clock.now();
    this.#close(registration, 'deregistered');
    try {
      await this.#sink.deregistered(registration, now);
    } catch (error) {
      this.#storeEnd(registration, now);
      throw error;
    }
  }

  /** Throws an `OutdatedError` for one of another node, and claims it meanwhile. */
  requireHeld(registration: Registration, peer?: Peer): void {
    if (registration.otherNode) throw new OutdatedError(this.custody!.claim(registration, peer));
  }

  /** Gives whether that is another address than before. The next Update stores it. */
  move(registration: Registration, peer: Peer): boolean {
    const moved = !isSameAddress(peer, registration.peer);
    this.follow(registration, peer);
    if (moved) {
      this.#leaveAddress(registration);
      registration.peer = peer;
      registration.isUnsaved = true;
    }
    if (!registration.holdsAddress) this.#takeAddress(registration);
    return moved;
  }

  /** Takes in an Update that is stored already. */
  renew(registration: Registration, time: number): void {
    registration.updatedAt = time;
    registration.heard(time);
    this.#watchLifetime(registration);
  }

  /** Takes in an end that is stored already. */
  drop(registration: Registration, departure: Departure): void {
    this.#close(registration, departure);
  }

  /** To be called for each message of a client, so that requests take the session that it is in. */
  follow(registration: Registration, peer: Peer): void {
    if (peer.session === undefined || peer.session === registration.peer.session) return;
    const before = registration.peer;
    registration.peer = peer;
    registration.isUnsaved ||= !isSameAddress(before, peer);
    this.emit('sessionLeft', before);
  }

  /** Ends a registration if its credentials no longer let it in. */
  revoke(registration: Registration, isUnwelcome: () => boolean): void {
    if (registration.isClosed || !isUnwelcome()) return;
    if (registration.otherNode) {
      const again = (): void => this.revoke(registration, isUnwelcome);
      return void this.custody!.takeCharge(registration).then((isOurs) =>
        isOurs ? again() : this.#retry(again),
      );
    }
    this.#close(registration, 'revoked');
    this.#storeEnd(registration, this.#clock.now(), 'revoked');
  }

  /** To be called once a Register or an Update has been answered. */
  announce(registration: Registration): void {
    registration.isAnnounced = true;
    registration.heard(this.#clock.now());
    if (!registration.isClosed) this.emit('reachable', registration);
  }

  /** To be called once any other message of a device has been answered. */
  heard(registration: Registration): void {
    const now = this.#clock.now();
    if (registration.isListening(now)) registration.heard(now);
    else if (registration.isAnnounced) this.announce(registration);
  }

  stop(): void {
    this.#lifetimes.stop();
    this.#retries.stop();
  }

  /** An Update mostly moves the end further off; then the old check stays, and sets the next. */
  #watchLifetime(registration: Registration): void {
    const { checkAt, expiresAt } = registration;
    if (expiresAt === Infinity || (checkAt !== 0 && checkAt <= expiresAt)) return;
    this.#lifetimes.remove(registration, checkAt);
    this.#lifetimes.add(registration, (registration.checkAt = expiresAt));
  }

  #checkLifetime(registration: Registration, isInCharge = !this.custody): void {
    if (registration.isClosed) return;
    this.#lifetimes.remove(registration, registration.checkAt);
    registration.checkAt = 0;
    if (registration.expiresAt > this.#clock.now()) return this.#watchLifetime(registration);
    if (!isInCharge) {
      return void this.custody!.takeCharge(registration).then((isOurs) => {
        if (isOurs) this.#checkLifetime(registration, true);
        else if (!registration.isClosed) this.#retry(() => this.#checkLifetime(registration));
      });
    }
    this.#close(registration, 'expired');
    this.#storeEnd(registration, registration.expiresAt, 'expired');
  }

  /** No device waits for this, and none would ask again; so it is tried until it holds. */
  #storeEnd(registration: Registration, time: number, reason?: ForcedEnd): void {
    if (this.named(registration.endpoint)) return;
    this.#sink.deregistered(registration, time, reason).catch((error: unknown) => {
      // Then the device has gone on at another node.
      if (error instanceof OutdatedError) return;
      this.#retry(() => this.#storeEnd(registration, time, reason));
    });
  }

  #retry(retry: () => void): void {
    this.#retries.add(retry, this.#clock.now() + STORE_AGAIN_AFTER_MS);
  }

  #close(registration: Registration, departure: Departure): void {
    registration.isClosed = true;
    this.#byEndpoint.delete(registration.endpoint);
    this.#byId.delete(registration.id);
    this.#leaveAddress(registration);
    this.#lifetimes.remove(registration, registration.checkAt);
    this.emit('closed', registration, departure);
  }

  /** Gives the one that held it. */
  #takeAddress(registration: Registration): Registration | undefined {
    const holder = this.#byPeer.put(registration);
    if (holder) holder.holdsAddress = false;
    registration.holdsAddress = true;
    return holder;
  }

  #leaveAddress(registration: Registration): void {
    if (registration.holdsAddress) this.#byPeer.delete(registration.peer);
    registration.holdsAddress = false;
  }
}
