import { randomFillSync } from 'node:crypto';

// One call for many ids: a call costs as much as a few thousand bytes.
const pool = Buffer.alloc(4096);
let used = pool.length;

function take(count: number): number {
  if (used + count > pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  return (used += count) - count;
}

export function randomHex(byteCount: number): string {
  const start = take(byteCount);
  return pool.toString('hex', start, start + byteCount);
}

const ALPHABET = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789');
const UNBIASED_BELOW = 256 - (256 % ALPHABET.length);

/** Letters and digits that cannot be guessed, about six bits each. */
export function randomName(length: number): string {
  const name = Buffer.allocUnsafe(length);
  for (let filled = 0; filled < length;) {
    const byte = pool[take(1)]!;
    if (byte < UNBIASED_BELOW) name[filled++] = ALPHABET[byte % ALPHABET.length]!;
  }
  return name.toString('latin1');
}
