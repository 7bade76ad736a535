import type { DeliveryRecord } from '../../db/records.js';
import type { Logger } from '../../server/support/logger.js';
import type { BatchResult, Failure, Reply } from './job.js';

export type Try = { tag: string; delivery: DeliveryRecord } & (
  { reply: Reply; failure?: undefined } | { reply?: undefined; failure: Failure }
);

export type TryListener = (tried: Try) => void;

/** Follows the deliveries that have a call of their own. */
export class Tries {
  readonly listeners: TryListener[] = [];
  readonly underWay = new Set<string>();
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  async follow(
    batch: readonly DeliveryRecord[],
    send: () => Promise<BatchResult>,
  ): Promise<BatchResult> {
    const followed = batch.filter(({ call }) => call);
    for (const { messageId } of followed) this.underWay.add(messageId);
    try {
      const result = await send();
      const { delivered, failure, replies = [] } = result;
      const tagged = followed.filter(({ call }) => call!.tag);
      replies.forEach((reply, at) => this.#tell(tagged[at]!, { reply }));
      if (failure) this.#tell(batch[delivered]!, { failure });
      return result;
    } finally {
      for (const { messageId } of followed) this.underWay.delete(messageId);
    }
  }

  #tell(delivery: DeliveryRecord, end: { reply: Reply } | { failure: Failure }): void {
    const tag = delivery.call?.tag;
    if (!tag) return;
    for (const listener of this.listeners) {
      try {
        listener({ tag, delivery, ...end });
      } catch (err) {
        this.#logger.error({ err }, 'A listener of the deliveries failed');
      }
    }
  }
}
