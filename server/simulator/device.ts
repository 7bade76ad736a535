import { parsePath, type Path } from '../lwm2m/path.js';
import { type Clock, systemClock, type Timer } from '../support/clock.js';
import { InputError, messageOf } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import type { Value } from '../support/values.js';
import { serverAccount } from './accounts.js';
import { AttributeTable } from './attributes.js';
import { Bootstrap, opensBootstrap } from './bootstrap.js';
import { Connection } from './connection.js';
import { drift, seededRandom, trackExtremes } from './drift.js';
import { Firmware } from './firmware.js';
import { Lifecycle } from './lifecycle.js';
import { Management } from './management.js';
import { type Channel, Refusal, type Reply, type Request } from './messages.js';
import { ObjectTree } from './object-tree.js';
import { Observations } from './observations.js';
import { checkOptions, DEFAULTS, type DeviceOptions, parseServerUrl } from './options.js';
import { Payloads } from './payloads.js';
import { factoryObjects } from './smart-spot.js';
import { atMost } from './waiting.js';

export type { DeviceOptions } from './options.js';

const DEREGISTER_WAIT_MS = 1000;
const SENT_PATHS = ['/3303/0/5700', '/3303/1/5700', '/3304/0/5700', '/3304/1/5700'];
const SILENT: Logger = { debug() {}, info() {}, warn() {}, error() {} };

/** A Smart Spot. It is started once, and stopped once. */
export class SimulatedDevice {
  readonly endpoint: string;
  readonly #options: DeviceOptions;
  readonly #clock: Clock;
  readonly #logger: Logger;
  readonly #random: () => number;
  readonly #tree: ObjectTree;
  readonly #payloads: Payloads;
  readonly #observations: Observations;
  readonly #management: Management;
  readonly #firmware: Firmware;
  readonly #bootstrap: Bootstrap;
  readonly #connection: Connection;
  readonly #lifecycle: Lifecycle;
  #starting?: { resolve: () => void; reject: (error: unknown) => void };
  #started?: Promise<void>;
  #stopped?: Promise<void>;
  #driftTimer?: Timer;

  /** Throws an `InputError` for options that do not fit together. */
  constructor(options: DeviceOptions) {
    checkOptions(options);
    const { endpoint, serverUrl, clock = systemClock, logger = SILENT } = options;
    const { version = DEFAULTS.version, lifetimeSeconds = DEFAULTS.lifetimeSeconds } = options;
    const identity = { endpoint, version, queueMode: options.queueMode ?? false };
    const random = seededRandom(`${options.seed ?? DEFAULTS.seed} ${endpoint}`);
    const tree = new ObjectTree(
      factoryObjects({
        ...identity,
        serverUrl,
        lifetimeSeconds,
        random,
        bootstrap: !!options.bootstrap,
      }),
    );
    const attributes = new AttributeTable();
    const payloads = new Payloads(tree, version, clock);
    const observations = new Observations(attributes, clock);
    const parts = { ...identity, tree, attributes, payloads, observations, clock, logger };

    this.endpoint = endpoint;
    this.#options = options;
    this.#clock = clock;
    this.#logger = logger;
    this.#random = random;
    this.#tree = tree;
    this.#payloads = payloads;
    this.#observations = observations;
    this.#firmware = new Firmware({
      tree,
      serverHost: parseServerUrl(serverUrl).host,
      failure: failureOf(options),
      request: (to, outgoing) => this.#connection.request(to, outgoing),
      reboot: () => this.#lifecycle.registerAnew(),
      onChange: () => this.#reportChanges(),
    });
    this.#management = new Management({
      ...parts,
      firmware: this.#firmware,
      triggers: {
        install: () => this.#firmware.install(),
        reboot: () => this.#lifecycle.registerAnew(),
        update: () => void this.#lifecycle.proceed(),
        bootstrap: () => this.#lifecycle.bootstrapAnew(),
      },
    });
    this.#bootstrap = new Bootstrap({
      ...parts,
      onEnd: (fault) =>
        fault ? this.#lifecycle.retryLater(fault) : this.#lifecycle.registerAnew(),
    });
    this.#connection = new Connection({
      ...parts,
      handler: (request, channel) => this.#handle(request, channel),
      awakeSeconds: options.awakeSeconds ?? DEFAULTS.awakeSeconds,
      maySleep: () => this.#isInQueueMode() && !this.#bootstrap.isUnderWay,
      onSleep: () => observations.hold(),
    });
    this.#lifecycle = new Lifecycle({
      ...parts,
      bootstrap: this.#bootstrap,
      bootstrapPack: options.bootstrapPack ?? false,
      request: (to, outgoing) => this.#connection.request(to, outgoing),
      onRegistered: () => {
        observations.release();
        this.#starting?.resolve();
      },
    });
    this.#setTime();
  }

  get isAsleep(): boolean {
    return this.#connection.isAsleep;
  }

  /** Keeps trying until it is registered. Rejects if it gets no socket, or is stopped first. */
  start(): Promise<void> {
    return (this.#started ??= new Promise((resolve, reject) => {
      this.#starting = { resolve, reject };
      this.#connection.open(parseServerUrl(this.#options.serverUrl).host).then(() => {
        this.#driftLater();
        return this.#lifecycle.proceed();
      }, reject);
    }));
  }

  /** Deregisters, and waits for the answer for a second at most. */
  stop(): Promise<void> {
    return (this.#stopped ??= this.#shutDown());
  }

  /** The value of a resource, also of one that no server may read. */
  get(path: string): Value | undefined {
    return this.#tree.get(toPath(path));
  }

  /** Changes a resource as the device's own hardware would. It drifts on from there. */
  set(path: string, value: Value): void {
    const ids = toPath(path);
    if (this.#tree.get(ids.slice(0, 3)) === undefined)
      throw new InputError(`${path} holds no value`);
    this.#tree.set(ids, value);
    trackExtremes(this.#tree, ids.slice(0, 2));
    this.#reportChanges();
  }

  /** Reports the values at these paths with Send. Rejects unless the server accepts them. */
  async send(paths: readonly string[]): Promise<void> {
    if ((this.#options.version ?? DEFAULTS.version) === '1.0') {
      throw new InputError('Send needs LwM2M 1.1 or 1.2');
    }
    const readings = this.#management.readAll(paths.map(toPath));
    if (readings.length === 0) throw new InputError('None of the paths can be read');
    if (this.isAsleep) await this.wake();
    const { registration } = this.#lifecycle;
    if (!registration) throw new Error('The device is not registered');
    await registration.send(this.#payloads.encode([], readings));
  }

  /** Sends an Update now. Resolves when that has been answered, or has failed. */
  wake(): Promise<void> {
    return this.#lifecycle.proceed();
  }

  #handle(request: Request, channel?: Channel): Reply | undefined {
    try {
      if (this.#stopped) throw new Refusal('5.03', 'The device is shutting down');
      if (this.#bootstrap.isUnderWay || opensBootstrap(request))
        return this.#bootstrap.handle(request);
      const path = parsePath(request.pathname);
      if (!path) throw new Refusal('4.04', 'There is no such path');
      this.#setTime();
      // The reply goes first, and then what follows from the change.
      if (!['GET', 'FETCH'].includes(request.method)) queueMicrotask(() => this.#reportChanges());
      return this.#management.handle(path, request, channel);
    } catch (err) {
      if (err instanceof Refusal) return err.reply;
      this.#logger.error({ endpoint: this.endpoint, err }, 'A request failed');
      return { code: '5.00' };
    }
  }

  #reportChanges(): void {
    this.#observations.review();
    if (!this.isAsleep) this.#lifecycle.announceChanges();
  }

  #driftLater(): void {
    const { intervalSeconds = DEFAULTS.intervalSeconds, sendsReadings } = this.#options;
    if (intervalSeconds === 0 || this.#stopped) return;
    this.#driftTimer = this.#clock.setTimer(intervalSeconds * 1000, () => {
      this.#driftLater();
      drift(this.#tree, this.#random);
      this.#setTime();
      this.#observations.review();
      if (!sendsReadings || this.isAsleep || !this.#lifecycle.registration) return;
      this.send(SENT_PATHS).catch((error: unknown) => {
        if (!this.#stopped) this.#logger.warn({ endpoint: this.endpoint }, messageOf(error));
      });
    });
  }

  #setTime(): void {
    this.#tree.set([6, 0, 5], new Date(this.#clock.now()).toISOString().replace(/\.\d+/, ''));
  }

  /** In 1.0 the binding says so, which a server can write. */
  #isInQueueMode(): boolean {
    const { version = DEFAULTS.version, queueMode = false } = this.#options;
    if (version !== '1.0') return queueMode;
    const account = serverAccount(this.#tree);
    return typeof account !== 'string' && account.binding === 'UQ';
  }

  async #shutDown(): Promise<void> {
    this.#starting?.reject(new Error(`${this.endpoint} was stopped before it had registered`));
    this.#driftTimer?.cancel();
    this.#observations.clear();
    this.#bootstrap.abandon();
    this.#firmware.abandon();
    const leaving = this.#lifecycle.stop().catch((error: unknown) => {
      this.#logger.debug({ endpoint: this.endpoint }, messageOf(error));
    });
    await atMost(DEREGISTER_WAIT_MS, leaving);
    await this.#connection.close();
  }
}

/** The Update Result that its updates end with, if it is one of those that fail. */
function failureOf(options: DeviceOptions): number | undefined {
  const { endpoint, seed = DEFAULTS.seed, failUpdatesPercent = 0 } = options;
  const fails = 100 * seededRandom(`${seed} ${endpoint} firmware`)() < failUpdatesPercent;
  return fails ? (options.failResult ?? DEFAULTS.failResult) : undefined;
}

function toPath(text: string): Path {
  const path = parsePath(text);
  if (!path) throw new InputError(`${JSON.stringify(text)} is not a path such as /3303/0/5700`);
  return path;
}
