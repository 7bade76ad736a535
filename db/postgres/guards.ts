// A commit that replaces a thing *takes* it; one that only builds on it *touches* it. A commit is
// refused where it does either to what another has taken, and its node has not heard of that yet.

export const GUARDED = { device: 1, request: 2, document: 3, accounts: 4 } as const;

/** 53 bits. Nodes of different versions compare these, so they must never change. */
export function guardOf(kind: (typeof GUARDED)[keyof typeof GUARDED], name: string): number {
  let high = 0x811c9dc5 ^ kind;
  let low = 0x2f0b4c47;
  for (let at = 0; at < name.length; at++) {
    const unit = name.charCodeAt(at);
    high = Math.imul(high ^ unit, 0x01000193);
    high ^= high >>> 16;
    low = Math.imul(low + unit, 0xcc9e2d51) ^ high;
    low ^= low >>> 15;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}
