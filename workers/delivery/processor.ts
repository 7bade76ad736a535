import { setMaxListeners } from 'node:events';
import type { OwnCall } from '../../db/records.js';
import type { Clock } from '../../server/support/clock.js';
import { messageOf } from '../../server/support/errors.js';
import type { SecretBox } from '../../server/support/secret-box.js';
import { failureOf, sendInTurn } from '../channels/in-turn.js';
import { CHANNELS, type Outlet } from '../channels/outlet.js';
import { InFlight } from '../../server/support/in-flight.js';
import type { AddressGuard } from '../outbound/address-guard.js';
import { HttpClient, type OutboundReply } from '../outbound/http-client.js';
import type { JobQueue } from '../queue.js';
import type { Channel } from './channel.js';
import { type Batch, type BatchResult, DELIVERY_JOB, type Reply } from './job.js';
import { type Sender, toRequest } from './request.js';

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

interface Way {
  outlet: Outlet;
  /** By scheme; those that have been used. */
  channels: Map<string, Promise<Channel>>;
}

/** Makes this process one of those that send deliveries. */
export function processDeliveries(queue: JobQueue, options: DeliveryOptions): DeliveryProcessor {
  const { secrets, clock } = options;
  /** By deny list: a connection that was opened under one must not be used under a stricter one. */
  const ways = new Map<string, Way>();
  const batches = new InFlight();
  const cutOff = new AbortController();
  setMaxListeners(0, cutOff.signal);
  let closing = false;

  function wayFor(deny: readonly string[]): Way {
    const key = deny.join();
    if (!ways.has(key)) {
      const guard = options.guard.and(deny);
      const client = new HttpClient({ guard, clock });
      const ending = { isClosing: () => closing, cutOff: cutOff.signal };
      ways.set(key, { outlet: { guard, client, secrets, clock, ...ending }, channels: new Map() });
    }
    return ways.get(key)!;
  }

  async function sendBatch(batch: Batch): Promise<BatchResult> {
    try {
      const { outlet, channels } = wayFor(batch.rules?.deny ?? []);
      const [scheme = ''] = batch.destination.url.split(':', 1);
      const open = CHANNELS.get(scheme);
      if (!open) return await sendOverHttp(batch, outlet);
      if (!channels.has(scheme)) channels.set(scheme, open(outlet));
      return await (await channels.get(scheme)!).send(batch);
    } catch (error) {
      return { delivered: 0, failure: { reason: messageOf(error) } };
    }
  }

  queue.process(DELIVERY_JOB, (batch) => batches.track(sendBatch(batch)));
  return {
    async close() {
      closing = true;
      await batches.finish(CLOSE_GRACE_MS);
      cutOff.abort();
      for (const { outlet } of ways.values()) outlet.client.close();
    },
  };
}

async function sendOverHttp(batch: Batch, outlet: Outlet): Promise<BatchResult> {
  const { destination, messages, rules } = batch;
  const { client, secrets, clock } = outlet;
  const { sealedAuthorization } = destination;
  const sender: Sender = {
    authorization: sealedAuthorization && secrets.open(sealedAuthorization),
    signingKeys: (rules?.signingKeys ?? []).map((key) => Buffer.from(key, 'base64')),
    secrets,
  };
  let replies: Reply[] | undefined;
  const result = await sendInTurn(messages, outlet, async (message) => {
    const reply = await client.send(toRequest(destination, message, sender, clock.now()));
    const failure = failureOf(reply);
    if (!failure && message.call?.tag) (replies ??= []).push(replyOf(reply, message.call));
    return failure;
  });
  return { ...result, replies };
}

function replyOf({ status, headers, body }: OutboundReply, { wantsReply }: OwnCall): Reply {
  const location = headers.get('location') ?? undefined;
  return { status, location, body: wantsReply && body?.toString() };
}
