// Credentials as people give them. No message repeats a value, which may be a key in a wrong field.
import { createPublicKey, type KeyObject, X509Certificate } from 'node:crypto';
import { isUsableKey, USABLE_KEYS } from '../../coap/dtls/profile.js';
import { MODES, type Proof } from '../../fleet/security/credential.js';
import { InputError } from '../../support/errors.js';

// RFC 4279 §5.3
const MAX_IDENTITY_BYTES = 128;
const MAX_KEY_BYTES = 64;

export interface GivenProof {
  mode?: string;
  identity?: string;
  key?: string;
  publicKey?: string;
  certificate?: string;
  cn?: string;
}

const FIELDS_OF_MODE: Record<Proof['mode'], readonly (keyof GivenProof)[]> = {
  psk: ['identity', 'key'],
  // Leshan and others call a public key `key` too.
  rpk: ['publicKey', 'key'],
  x509: ['certificate', 'cn'],
};

/**
 * Throws an `InputError`.
 * @param hasAuthority certificates of an authority can be checked
 */
export function proofOf(given: GivenProof, endpoint: string, hasAuthority: boolean): Proof {
  const mode = modeOf(given);
  const stray = Object.values(FIELDS_OF_MODE)
    .flat()
    .find((field) => given[field] !== undefined && !FIELDS_OF_MODE[mode].includes(field));
  if (stray) throw new InputError(`"${stray}" has no effect in the mode ${mode}`);

  if (mode === 'psk') {
    return { mode, pskIdentity: pskIdentityOf(given.identity ?? endpoint), key: keyOf(given.key) };
  }
  if (mode === 'rpk') {
    if ((given.publicKey === undefined) === (given.key === undefined)) {
      throw new InputError('"publicKey" is required, once');
    }
    return { mode, publicKey: usable(publicKeyOf(given.publicKey ?? given.key!), 'publicKey') };
  }
  if (given.certificate !== undefined) {
    if (given.cn !== undefined) throw new InputError('"cn" has no effect beside "certificate"');
    return { mode, publicKey: usable(certifiedKeyOf(given.certificate), 'certificate') };
  }
  if (hasAuthority) return { mode, commonName: given.cn ?? endpoint };
  throw new InputError('"certificate" is required, unless SCAMPI_DTLS_CA_FILE names an authority');
}

function modeOf({ mode, publicKey, certificate, cn }: GivenProof): Proof['mode'] {
  if (mode === undefined) return publicKey ? 'rpk' : certificate || cn ? 'x509' : 'psk';
  const known = MODES.find((one) => one === mode.trim().toLowerCase().replace('x.509', 'x509'));
  if (known) return known;
  throw new InputError(`"mode" must be one of ${MODES.join(', ')}`);
}

function pskIdentityOf(text: string): string {
  if (Buffer.byteLength(text) <= MAX_IDENTITY_BYTES && !/[\p{Cc}\p{Surrogate}]/u.test(text))
    return text;
  throw new InputError(`"identity" must be text of up to ${MAX_IDENTITY_BYTES} bytes`);
}

/** Also as a dump or a C array spells it. */
function hexDigitsIn(text: string): string | undefined {
  const parts = text
    .trim()
    .split(/[\s:,-]+/)
    .map((part) => part.replace(/^0x/i, ''));
  return parts.every((part) => /^([\da-f]{2})+$/i.test(part)) ? parts.join('') : undefined;
}

function keyOf(text: string | undefined): Buffer {
  if (text === undefined) throw new InputError('"key" is required');
  const digits = hexDigitsIn(text);
  if (digits && digits.length <= 2 * MAX_KEY_BYTES) return Buffer.from(digits, 'hex');
  if (/^[\da-f]+$/i.test(text) && text.length % 2 === 1) {
    throw new InputError(
      '"key" has an odd number of hex digits; a leading zero may have been lost',
    );
  }
  throw new InputError(`"key" must be 1 to ${MAX_KEY_BYTES} bytes in hex, two digits for each`);
}

/** PEM, whatever has become of its line breaks, or DER in hex or base64. */
function derIn(text: string, field: string): Buffer {
  if (/PRIVATE KEY/.test(text))
    throw new InputError(`"${field}" holds a private key, which stays on the device`);
  const digits = hexDigitsIn(text);
  if (digits) return Buffer.from(digits, 'hex');
  const inner = /-----BEGIN[^-]*-----([^-]*)/.exec(text)?.[1] ?? text;
  return Buffer.from(inner.replace(/\\[rn]/g, ''), 'base64');
}

const SPKI = { type: 'spki', format: 'der' } as const;

function usable(key: KeyObject, field: string): Buffer {
  if (isUsableKey(key)) return key.export(SPKI);
  throw new InputError(
    `"${field}" holds a kind of key that DTLS cannot use; it takes ${USABLE_KEYS}`,
  );
}

function publicKeyOf(text: string): KeyObject {
  const key = derIn(text, 'publicKey');
  try {
    return createPublicKey({ key, ...SPKI });
  } catch {
    throw new InputError(
      '"publicKey" must be a SubjectPublicKeyInfo, as PEM, or DER in hex or base64',
    );
  }
}

function certifiedKeyOf(text: string): KeyObject {
  const der = derIn(text, 'certificate');
  try {
    return new X509Certificate(der).publicKey;
  } catch {
    throw new InputError(
      '"certificate" must be an X.509 certificate, as PEM, or DER in hex or base64',
    );
  }
}
