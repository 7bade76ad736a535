import type { Clock, Timer } from '../support/clock.js';
import type { Logger } from '../support/logger.js';
import type { Handler, Outgoing, Peer, Reply } from './messages.js';
import { localAddressFor, Radio } from './radio.js';

export interface ConnectionOptions {
  handler: Handler;
  clock: Clock;
  logger: Logger;
  awakeSeconds: number;
  maySleep: () => boolean;
  onSleep: () => void;
}

/** Has a radio that reaches the server, and in queue mode switches it off when all is quiet. */
export class Connection {
  readonly #options: ConnectionOptions;
  #radio?: Radio;
  #sleepTimer?: Timer;
  #isClosed = false;

  constructor(options: ConnectionOptions) {
    this.#options = options;
  }

  get isAsleep(): boolean {
    return this.#radio?.isOn === false;
  }

  /** Keeps the socket, unless a bootstrap has named a server that it cannot reach. */
  async open(host: string): Promise<Radio> {
    const localAddress = localAddressFor(host);
    if (!this.#isClosed && this.#radio?.localAddress !== localAddress) {
      const old = this.#radio;
      const handler: Handler = (request, channel) => {
        this.#stayAwake();
        return this.#options.handler(request, channel);
      };
      this.#radio = await Radio.open(localAddress, handler, this.#options.logger);
      await old?.close();
      if (this.#isClosed) await this.close();
    }
    if (!this.#radio) throw new Error('The device has stopped');
    return this.#radio;
  }

  async request(to: Peer, outgoing: Outgoing): Promise<Reply> {
    const radio = await this.open(to.host);
    radio.isOn = !this.#isClosed;
    try {
      return await radio.request(to, outgoing);
    } finally {
      // Like notifications, regular Sends would otherwise keep the device up for good.
      if (outgoing.segments.at(-1) !== 'dp') this.#stayAwake();
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#sleepTimer?.cancel();
    const radio = this.#radio;
    this.#radio = undefined;
    await radio?.close();
  }

  #stayAwake(): void {
    const { clock, awakeSeconds, maySleep, onSleep } = this.#options;
    this.#sleepTimer?.cancel();
    if (this.#isClosed || !maySleep()) return;
    this.#sleepTimer = clock.setTimer(awakeSeconds * 1000, () => {
      if (!this.#radio || this.#radio.isWaitingForAnswer || !maySleep()) return this.#stayAwake();
      this.#radio.isOn = false;
      onSleep();
    });
  }
}
