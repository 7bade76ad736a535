import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts the secrets that Scampi stores and must use again, with AES-256-GCM. */
export class SecretBox {
  readonly #key: Buffer;
  readonly #cipherKey: Buffer;
  readonly #digestKey: Buffer;

  /** @param key 32 random bytes */
  constructor(key: Buffer) {
    this.#key = key;
    this.#cipherKey = this.keyFor('seal');
    this.#digestKey = this.keyFor('digest');
  }

  /** 32 bytes for one use, which tell nothing of those for another. */
  keyFor(use: string): Buffer {
    return Buffer.from(hkdfSync('sha256', this.#key, '', `scampi ${use}`, 32));
  }

  /** Gives base64url of nonce, cipher text and tag. */
  seal(secret: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#cipherKey, nonce);
    const parts = [nonce, cipher.update(secret, 'utf8'), cipher.final(), cipher.getAuthTag()];
    return Buffer.concat(parts).toString('base64url');
  }

  /** Throws where the text was sealed under another key, or was changed. */
  open(sealed: string): string {
    const bytes = Buffer.from(sealed, 'base64url');
    try {
      const nonce = bytes.subarray(0, NONCE_BYTES);
      const decipher = createDecipheriv('aes-256-gcm', this.#cipherKey, nonce, {
        authTagLength: TAG_BYTES,
      });
      decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      const text = decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES));
      return Buffer.concat([text, decipher.final()]).toString('utf8');
    } catch {
      throw new Error('A stored secret cannot be opened with this secret key');
    }
  }

  /** A stable name for a text that tells nothing of it without the key. */
  digest(text: string): string {
    return createHmac('sha256', this.#digestKey).update(text).digest('base64url').slice(0, 22);
  }
}
