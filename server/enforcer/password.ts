import { randomBytes, randomInt, scrypt, timingSafeEqual } from 'node:crypto';

export const MIN_PASSWORD_LENGTH = 12;

interface Cost {
  N: number;
  r: number;
  p: number;
}

// 32 MiB a hash. Each stored hash names its own cost, so this can rise.
const COST: Cost = { N: 2 ** 15, r: 8, p: 1 };
const MAX_WORK = 2 ** 23;
const SALT_BYTES = 16;
const KEY_BYTES = 32;
const STORED_HASH = /^scrypt\$(\d+)\$(\d+)\$(\d+)\$([\w-]+)\$([\w-]{43})$/;

// Nothing that a shell or a URL treats specially, and no look-alikes.
const ALPHABET = 'abcdefghijkmnpqrstuvwxyzABCDEFGHJKLMNPQRSTUVWXYZ23456789';
const MADE_PASSWORD_LENGTH = 24;

export function makePassword(): string {
  const pick = (): string => ALPHABET.charAt(randomInt(ALPHABET.length));
  return Array.from({ length: MADE_PASSWORD_LENGTH }, pick).join('');
}

/** Gives `scrypt$N$r$p$salt$key`. */
export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(SALT_BYTES);
  return formatHash(salt, await deriveKey(password, salt, COST));
}

/** Where the hash is absent or damaged, does the same work and says no. */
export async function matchesHash(password: string, hash: string | undefined): Promise<boolean> {
  const [, N, r, p, salt, key] = STORED_HASH.exec(hash ?? '') ?? [];
  const cost = { N: Number(N), r: Number(r), p: Number(p) };
  if (!salt || !key || !isUsable(cost)) {
    await hashPassword(password);
    return false;
  }
  const derived = await deriveKey(password, Buffer.from(salt, 'base64url'), cost);
  return timingSafeEqual(derived, Buffer.from(key, 'base64url'));
}

// RFC 7914 §2: N is a power of two, below 2^(16 r).
function isUsable({ N, r, p }: Cost): boolean {
  const exponent = Math.log2(N);
  const isValid = Number.isInteger(exponent) && exponent > 0 && exponent < 16 * r;
  return isValid && p > 0 && p + 2 <= N && N * r * p <= MAX_WORK;
}

function formatHash(salt: Buffer, key: Buffer): string {
  const { N, r, p } = COST;
  return ['scrypt', N, r, p, salt.toString('base64url'), key.toString('base64url')].join('$');
}

function deriveKey(password: string, salt: Buffer, cost: Cost): Promise<Buffer> {
  const options = { ...cost, maxmem: 256 * cost.N * cost.r };
  return new Promise((resolve, reject) => {
    // RFC 7617 §2.1: an accent is the same however the keyboard composed it.
    scrypt(password.normalize('NFC'), salt, KEY_BYTES, options, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  });
}
