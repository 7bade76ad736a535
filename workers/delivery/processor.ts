import type { Destination } from '../../db/records.js';
import type { Clock } from '../../server/support/clock.js';
import { messageOf } from '../../server/support/errors.js';
import type { SecretBox } from '../../server/support/secret-box.js';
import { InFlight } from '../deadline.js';
import type { AddressGuard } from '../outbound/address-guard.js';
import { DeniedError, HttpClient, type OutboundRequest } from '../outbound/http-client.js';
import type { JobQueue } from '../queue.js';
import { type Batch, type BatchResult, DELIVERY_JOB, type Failure, type Message } from './job.js';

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
  const { secrets, clock } = options;
  const client = new HttpClient(options);
  const batches = new InFlight();
  let closing = false;

  async function sendBatch({ destination, messages }: Batch): Promise<BatchResult> {
    const endsAt = clock.now() + BATCH_MS;
    let delivered = 0;
    try {
      const { sealedAuthorization } = destination;
      const authorization = sealedAuthorization && secrets.open(sealedAuthorization);
      for (const message of messages) {
        if (closing || (delivered > 0 && clock.now() >= endsAt)) break;
        const failure = await send(toRequest(destination, message, authorization));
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

  async function send(request: OutboundRequest): Promise<Failure | undefined> {
    const { status, headers } = await client.send(request);
    if (status >= 200 && status < 300) return undefined;
    const retryAfter = headers.get('retry-after') ?? undefined;
    return { reason: `The receiver answered ${status}`, status, retryAfter };
  }

  queue.process(DELIVERY_JOB, (batch) => batches.track(sendBatch(batch)));
  return {
    async close() {
      closing = true;
      await batches.finish(CLOSE_GRACE_MS);
      client.close();
    },
  };
}

function toRequest(
  { method, url }: Destination,
  { messageId, body }: Message,
  authorization: string | undefined,
): OutboundRequest {
  const headers = { 'webhook-id': messageId, ...(authorization && { authorization }) };
  return /^(GET|HEAD)$/i.test(method)
    ? { method, url: withFieldsInQuery(url, body), headers }
    : { method, url, headers: { ...headers, 'content-type': 'application/json' }, body };
}

/** The URL's own query stays as it was written. */
function withFieldsInQuery(url: string, body: string): string {
  const fields = new URLSearchParams();
  for (const [name, value] of Object.entries(JSON.parse(body) as object)) {
    fields.append(name, typeof value === 'string' ? value : JSON.stringify(value));
  }
  const target = new URL(url);
  // Not every receiver reads `+` as a space.
  const added = fields.toString().replaceAll('+', '%20');
  target.search = [target.search, added].filter(Boolean).join('&');
  return target.href;
}
