import type { Clock } from '../../server/support/clock.js';
import { messageOf } from '../../server/support/errors.js';
import type { SecretBox } from '../../server/support/secret-box.js';
import { InFlight } from '../deadline.js';
import type { AddressGuard } from '../outbound/address-guard.js';
import { DeniedError, HttpClient, type OutboundRequest } from '../outbound/http-client.js';
import type { JobQueue } from '../queue.js';
import { type Batch, type BatchResult, DELIVERY_JOB, type Failure } from './job.js';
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
    try {
      const { sealedAuthorization } = destination;
      const sender = {
        authorization: sealedAuthorization && secrets.open(sealedAuthorization),
        signingKeys: (rules?.signingKeys ?? []).map((key) => Buffer.from(key, 'base64')),
      };
      const client = clientFor(rules?.deny ?? []);
      for (const message of messages) {
        if (closing || (delivered > 0 && clock.now() >= endsAt)) break;
        const failure = await send(client, toRequest(destination, message, sender, clock.now()));
        if (failure) return { delivered, failure };
        delivered++;
      }
      return { delivered };
    } catch (error) {
      const failure: Failure = { reason: messageOf(error) };
      if (error instanceof DeniedError) failure.denied = true;
      return { delivered, failure };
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

async function send(client: HttpClient, request: OutboundRequest): Promise<Failure | undefined> {
  const { status, headers } = await client.send(request);
  if (status >= 200 && status < 300) return undefined;
  const retryAfter = headers.get('retry-after') ?? undefined;
  return { reason: `The receiver answered ${status}`, status, retryAfter };
}
