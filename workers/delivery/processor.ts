import type { OwnCall } from '../../db/records.js';
import type { Clock } from '../../server/support/clock.js';
import { messageOf } from '../../server/support/errors.js';
import type { SecretBox } from '../../server/support/secret-box.js';
import { InFlight } from '../deadline.js';
import type { AddressGuard } from '../outbound/address-guard.js';
import { DeniedError, HttpClient, type OutboundReply } from '../outbound/http-client.js';
import type { JobQueue } from '../queue.js';
import { type Batch, type BatchResult, DELIVERY_JOB, type Failure, type Reply } from './job.js';
import { toRequest } from './request.js';

/** No further message of a batch is begun after this, so that progress is soon recorded. */
const BATCH_MS = 1000;
const CLOSE_GRACE_MS = 2000;

export interface DeliveryOptions {
  guard: AddressGuard;
  secrets: SecretBox;
  clock: Clock;
}

export interface DeliveryProcessor {
  /** Begins no further message, and cuts off the calls that do not end soon. */
  close(): Promise<void>;
}

/** Makes this process one of those that send deliveries. */
export function processDeliveries(queue: JobQueue, options: DeliveryOptions): DeliveryProcessor {
  const { guard, secrets, clock } = options;
  /** By deny list: a connection that was opened under one must not be used under a stricter one. */
  const clients = new Map<string, HttpClient>();
  const batches = new InFlight();
  let closing = false;

  function clientFor(deny: readonly string[]): HttpClient {
    const key = deny.join();
    if (!clients.has(key)) clients.set(key, new HttpClient({ guard: guard.and(deny), clock }));
    return clients.get(key)!;
  }

  async function sendBatch({ destination, messages, rules }: Batch): Promise<BatchResult> {
    const endsAt = clock.now() + BATCH_MS;
    let delivered = 0;
    let replies: Reply[] | undefined;
    try {
      const { sealedAuthorization } = destination;
      const sender = {
        authorization: sealedAuthorization && secrets.open(sealedAuthorization),
        signingKeys: (rules?.signingKeys ?? []).map((key) => Buffer.from(key, 'base64')),
        secrets,
      };
      const client = clientFor(rules?.deny ?? []);
      for (const message of messages) {
        if (closing || (delivered > 0 && clock.now() >= endsAt)) break;
        const reply = await client.send(toRequest(destination, message, sender, clock.now()));
        const failure = failureOf(reply);
        if (failure) return { delivered, failure, replies };
        if (message.call?.tag) (replies ??= []).push(replyOf(reply, message.call));
        delivered++;
      }
      return { delivered, replies };
    } catch (error) {
      const failure: Failure = { reason: messageOf(error) };
      if (error instanceof DeniedError) failure.denied = true;
      return { delivered, failure, replies };
    }
  }

  queue.process(DELIVERY_JOB, (batch) => batches.track(sendBatch(batch)));
  return {
    async close() {
      closing = true;
      await batches.finish(CLOSE_GRACE_MS);
      for (const client of clients.values()) client.close();
    },
  };
}

function replyOf({ status, headers, body }: OutboundReply, { wantsReply }: OwnCall): Reply {
  const location = headers.get('location') ?? undefined;
  return { status, location, body: wantsReply && body?.toString() };
}

function failureOf({ status, headers }: OutboundReply): Failure | undefined {
  if (status >= 200 && status < 300) return undefined;
  const retryAfter = headers.get('retry-after') ?? undefined;
  return { reason: `The receiver answered ${status}`, status, retryAfter };
}
