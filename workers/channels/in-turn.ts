import type { Clock } from '../../server/support/clock.js';
import { messageOf } from '../../server/support/errors.js';
import type { BatchResult, Failure, Message } from '../delivery/job.js';
import { DeniedError, type OutboundReply } from '../outbound/http-client.js';

/** No further message of a batch is begun after this, so that progress is soon recorded. */
const BATCH_MS = 1000;

/** Sends one message. Resolves to its failure, if it has one; a rejection is a passing failure. */
export type SendOne = (message: Message) => Promise<Failure | undefined>;

/** Sends messages in order, up to the first that fails. */
export async function sendInTurn(
  messages: readonly Message[],
  { clock, isClosing }: { clock: Clock; isClosing: () => boolean },
  send: SendOne,
): Promise<BatchResult> {
  const endsAt = clock.now() + BATCH_MS;
  let delivered = 0;
  try {
    for (const message of messages) {
      if (isClosing() || (delivered > 0 && clock.now() >= endsAt)) break;
      const failure = await send(message);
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

export function failureOf({ status, headers }: OutboundReply): Failure | undefined {
  if (status >= 200 && status < 300) return undefined;
  const retryAfter = headers.get('retry-after') ?? undefined;
  return { reason: `The receiver answered ${status}`, status, retryAfter };
}

/** No retry can mend it, so the message is dead at once. */
export const refusal = (reason: string): Failure => ({ reason, isFinal: true });
