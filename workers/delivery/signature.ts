import { createHmac } from 'node:crypto';

export interface SignedContent {
  /** Holds no full stop, which separates the parts. */
  messageId: string;
  /** Milliseconds since 1970, of this try. */
  sentAt: number;
  payload: string;
}

/** Standard Webhooks 1.0, the symmetric scheme: a signature for each key, and with no key no header. */
export function signatureHeaders(
  keys: readonly Buffer[],
  { messageId, sentAt, payload }: SignedContent,
): Record<string, string> {
  if (keys.length === 0) return {};
  const timestamp = String(Math.floor(sentAt / 1000));
  const content = `${messageId}.${timestamp}.${payload}`;
  const signatures = keys.map(
    (key) => `v1,${createHmac('sha256', key).update(content).digest('base64')}`,
  );
  return { 'webhook-timestamp': timestamp, 'webhook-signature': signatures.join(' ') };
}
