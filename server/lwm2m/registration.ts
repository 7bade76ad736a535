import type { Route } from '../coap/exchanges.js';
import type { Peer } from '../coap/transport.js';
import type { FormatUse } from './format-choice.js';
import type { ObjectLinks } from './object-links.js';
import type { Observation } from './observation.js';

/** What a client says of itself in a Register, and may change in an Update. */
export interface ClientProfile {
  lifetimeSeconds: number;
  binding: string;
  queueMode: boolean;
  links: ObjectLinks;
  /** Further query parameters, such as `sms`. */
  attributes: Record<string, string> | undefined;
}

export interface RegistrationFields extends ClientProfile {
  endpoint: string;
  id: string;
  peer: Peer;
  version: string;
  /** The path in front of `/rd`. */
  prefix: string | undefined;
  registeredAt: number;
  updatedAt: number;
}

const NO_OBSERVATIONS: readonly Observation[] = [];

/** A registered client, and the way to it. One is in memory for each device, so it stays small. */
export class Registration implements RegistrationFields, Route {
  readonly endpoint: string;
  readonly id: string;
  readonly version: string;
  readonly prefix: string | undefined;
  readonly registeredAt: number;
  peer: Peer;
  lifetimeSeconds: number;
  binding: string;
  queueMode: boolean;
  links: ObjectLinks;
  attributes: Record<string, string> | undefined;
  // A time that starts as a number is changed in place; else each Update would leave garbage.
  updatedAt = 0;

  /** The id of the node that holds it; 0 for this one. */
  otherNode = 0;
  /** It has ended, or a new one has taken its name. */
  isClosed = false;
  /** The device has had its 2.01. Some ignore every request until then. */
  isAnnounced = true;
  /** What is stored of it may be behind, since a commit failed. */
  isUnsaved = false;
  /** The registry finds it by its peer. */
  holdsAddress = false;
  /** It has its place in the order by name. */
  isListed = false;
  /** When the registry next looks at its lifetime; 0 for never. */
  checkAt = 0;
  blockBytes: number | undefined;
  /** The formats that worked after another was refused. */
  workingFormats: Partial<Record<FormatUse, number | 'any'>> | undefined;
  observations = NO_OBSERVATIONS;

  readonly #awakeMs: number;
  #heardAt = 0;
  #lastTask: Promise<unknown> | undefined;

  /** @param awakeMs how long a client in queue mode listens after its last message */
  constructor(fields: RegistrationFields, awakeMs: number) {
    this.endpoint = fields.endpoint;
    this.id = fields.id;
    this.version = fields.version;
    this.prefix = fields.prefix;
    this.registeredAt = fields.registeredAt;
    this.peer = fields.peer;
    this.lifetimeSeconds = fields.lifetimeSeconds;
    this.binding = fields.binding;
    this.queueMode = fields.queueMode;
    this.links = fields.links;
    this.attributes = fields.attributes;
    this.updatedAt = fields.updatedAt;
    this.#awakeMs = awakeMs;
    this.#heardAt = fields.updatedAt;
  }

  get expiresAt(): number {
    return this.lifetimeSeconds === 0 ? Infinity : this.updatedAt + 1000 * this.lifetimeSeconds;
  }

  get sleepsAt(): number {
    return this.queueMode ? this.#heardAt + this.#awakeMs : Infinity;
  }

  isAsleep(now: number): boolean {
    return now >= this.sleepsAt;
  }

  isListening(now: number): boolean {
    return this.isAnnounced && !this.isAsleep(now);
  }

  heard(now: number): void {
    this.#heardAt = now;
  }

  /** The word of a node that it has left can come after that of the next. */
  heardElsewhere(time: number): void {
    this.#heardAt = Math.max(this.#heardAt, time);
  }

  /** A client in queue mode that leaves a request unanswered has gone to sleep early. */
  fellSilent(): void {
    this.#heardAt = -Infinity;
  }

  observationOf(targetKey: string): Observation | undefined {
    return this.observations.find(({ target }) => target.key === targetKey);
  }

  /** Runs a task after those before it: a device gets one request at a time (RFC 7252 §4.7). */
  inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.#lastTask ? this.#lastTask.then(task) : task();
    const release = (): void => {
      if (this.#lastTask === done) this.#lastTask = undefined;
    };
    const done: Promise<void> = result.then(release, release);
    this.#lastTask = done;
    return result;
  }
}
