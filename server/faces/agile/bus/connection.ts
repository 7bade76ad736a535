// Keeps the services on the bus, whenever there is one.
import { Message, RequestNameReply } from '@jellybrick/dbus-next';
import { type Clock, pause } from '../../../support/clock.js';
import { messageOf } from '../../../support/errors.js';
import type { Logger } from '../../../support/logger.js';
import { shippedInterface } from '../model/shipped.js';
import { Calls } from './calls.js';
import { dispatch, type InterfaceOf } from './dispatch.js';
import { Link } from './link.js';
import { toBody } from './marshal.js';
import { type Bus, BusError, type BusService } from './objects.js';

export const RETRY_MS = 2000;
const WAIT_IN_QUEUE = 0;

export interface BusOptions {
  /** As `parseBusAddresses` gives them. The first that answers is used. */
  addresses: readonly string[];
  clock: Clock;
  logger: Logger;
  /** Runs each time that the bus is reached, and its result when it is lost. */
  whileOpen?: () => () => void;
  /** @defaultValue the models in `specs/agile` */
  interfaceOf?: InterfaceOf;
}

export class BusConnection implements Bus {
  readonly #options: BusOptions & { interfaceOf: InterfaceOf };
  readonly #services = new Set<BusService>();
  readonly #calls: Calls;
  readonly #stopping = new AbortController();
  /** What the log has told of, and has not ended since. */
  readonly #troubles = new Set<string>();
  #dialled?: Link;
  #open?: Link;
  #running?: Promise<void>;

  constructor({ interfaceOf = shippedInterface, ...options }: BusOptions) {
    this.#options = { ...options, interfaceOf };
    this.#calls = new Calls(
      (call) => dispatch(call, [...this.#services], interfaceOf),
      options.logger,
    );
  }

  /** Does not wait for the bus. */
  start(): void {
    this.#running ??= this.#stayConnected();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#dialled?.end(new Error('Scampi stops'));
    await this.#running;
  }

  serve(service: BusService): void {
    this.#services.add(service);
    if (this.#open) this.#claimAll(this.#open, service);
  }

  withdraw(service: BusService): void {
    if (this.#services.delete(service)) void this.#release(service.names);
  }

  signal(path: string, model: string, name: string, ...args: unknown[]): void {
    const link = this.#open;
    if (!link) return;
    if (link.isCongested) {
      return this.#warnOnce('congestion', {}, 'The bus does not read; signals are dropped');
    }
    this.#troubles.delete('congestion');
    try {
      const shape = this.#options.interfaceOf(model);
      const types = shape.signals.find((one) => one.name === name)?.args.map(({ type }) => type);
      if (!types) throw new Error(`${model} has no signal ${name} in its model`);
      const { signature, body } = toBody(types, args);
      link.send(Message.newSignal(path, shape.name, name, signature, body));
    } catch (error) {
      if (error instanceof BusError) {
        this.#warnOnce(name, { signal: name, reason: error.message }, 'A signal is dropped');
      } else {
        this.#options.logger.error({ err: error, signal: name }, 'A signal could not be sent');
      }
    }
  }

  async #stayConnected(): Promise<void> {
    const { addresses, clock } = this.#options;
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      const reason = await this.#useFirstOf(addresses);
      if (signal.aborted) return;
      this.#warnOnce('away', { addresses, reason }, 'The bus is away; trying until it is back');
      await pause(clock, RETRY_MS, signal);
    }
  }

  /** Gives the reason why there is no connection, or none any more. */
  async #useFirstOf([address, ...others]: readonly string[]): Promise<string> {
    if (address === undefined) return 'There is no address';
    const { clock, logger, whileOpen } = this.#options;
    let onLoss: (() => void) | undefined;
    this.#dialled = new Link(address, clock, {
      onOpen: (link) => {
        this.#open = link;
        onLoss = whileOpen?.();
        this.#troubles.clear();
        logger.info({ address }, 'Connected to the bus');
        for (const service of this.#services) this.#claimAll(link, service);
      },
      onCall: (link, call) => this.#calls.take(link, call),
      onNameAcquired: (name) => {
        if (this.#troubles.delete(name)) logger.info({ busName: name }, 'Took the bus name');
      },
    });
    const { message } = await this.#dialled.ended;
    const isLast = this.#open !== undefined || others.length === 0;
    this.#open = undefined;
    onLoss?.();
    return isLast || this.#stopping.signal.aborted ? message : this.#useFirstOf(others);
  }

  #claimAll(link: Link, service: BusService): void {
    for (const name of service.names) void this.#claim(link, service, name);
  }

  async #claim(link: Link, service: BusService, busName: string): Promise<void> {
    while (this.#open === link && this.#services.has(service)) {
      try {
        const reply = await link.askDaemon('RequestName', 'su', busName, WAIT_IN_QUEUE);
        if (reply !== RequestNameReply.IN_QUEUE) return;
        return this.#warnOnce(busName, { busName }, 'Another process has the bus name; waiting');
      } catch (error) {
        if (this.#open !== link || this.#stopping.signal.aborted) return;
        // The bus's policy may be mended while it runs.
        this.#warnOnce(busName, { busName, reason: messageOf(error) }, 'The bus refuses a name');
        await pause(this.#options.clock, RETRY_MS, this.#stopping.signal);
      }
    }
  }

  async #release(names: readonly string[]): Promise<void> {
    await this.#calls.answered(names);
    for (const name of names) {
      if ([...this.#services].some((service) => service.names.includes(name))) continue;
      // It fails only with the connection, whose end frees the name too.
      this.#open?.askDaemon('ReleaseName', 's', name).catch(() => undefined);
    }
  }

  #warnOnce(trouble: string, details: object, message: string): void {
    if (this.#troubles.has(trouble)) return;
    this.#troubles.add(trouble);
    this.#options.logger.warn(details, message);
  }
}
