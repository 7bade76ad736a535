/** 80 bits that stand for one datagram of one peer. */
export interface Fingerprint {
  high: number;
  low: number;
  messageId: number;
}

/**
 * The bytes count as well as the message id: a device that has restarted uses its ids again, and
 * what it says then is no copy. Fingerprints are stored, so a change here forgets those.
 * @param channel tells apart the peers of one sender, such as the ports of an address
 */
export function fingerprintOf(sender: string, channel: number, bytes: Buffer): Fingerprint {
  let high = 0x2545f491;
  let low = Math.imul(channel + 1, 0x6c078965);
  const keyLength = sender.length;
  for (let at = 0; at < keyLength + bytes.length; at++) {
    const unit = at < keyLength ? sender.charCodeAt(at) : bytes[at - keyLength]!;
    high = Math.imul(high ^ unit, 0x9e3779b1);
    high ^= high >>> 15;
    low = Math.imul(low + unit, 0x85ebca77) + high;
    low ^= low >>> 13;
  }
  return { high, low, messageId: bytes.readUInt16BE(2) };
}

/** Fewer bits, as one key of a `Map` that stays small. */
export function shortKey({ high, low }: Fingerprint): number {
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}
