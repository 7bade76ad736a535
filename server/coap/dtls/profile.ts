import type { KeyObject } from 'node:crypto';
import type { ContextOptions } from './addon.js';

/**
 * OpenSSL's names in order of preference, each with the size of its shortest protected record.
 * PSK comes first, since a client offers it only where it has a key.
 */
export const CIPHER_SUITES: ReadonlyMap<string, number> = new Map([
  ['ECDHE-PSK-CHACHA20-POLY1305', 17],
  ['PSK-AES128-CCM8', 17],
  ['PSK-AES128-CCM', 25],
  ['PSK-AES128-GCM-SHA256', 25],
  ['PSK-AES256-CCM8', 17],
  ['PSK-AES256-CCM', 25],
  ['PSK-AES256-GCM-SHA384', 25],
  ['PSK-CHACHA20-POLY1305', 17],
  ['ECDHE-PSK-AES128-CBC-SHA256', 64],
  ['PSK-AES128-CBC-SHA256', 64],
  ['ECDHE-ECDSA-AES128-CCM8', 17],
  ['ECDHE-ECDSA-AES128-CCM', 25],
  ['ECDHE-ECDSA-AES128-GCM-SHA256', 25],
  ['ECDHE-ECDSA-AES256-CCM8', 17],
  ['ECDHE-ECDSA-AES256-CCM', 25],
  ['ECDHE-ECDSA-AES256-GCM-SHA384', 25],
  ['ECDHE-ECDSA-CHACHA20-POLY1305', 17],
  ['ECDHE-ECDSA-AES128-SHA256', 64],
  ['ECDHE-RSA-AES128-GCM-SHA256', 25],
  ['ECDHE-RSA-AES256-GCM-SHA384', 25],
  ['ECDHE-RSA-CHACHA20-POLY1305', 17],
]);

/** RFC 7250 §3 */
export const CERTIFICATE_TYPE = { x509: 0, rawPublicKey: 2 };

/** The most that a datagram of a handshake holds: CoAP's own bound (RFC 7252 §4.6). */
export const MTU_BYTES = 1152;

export const RESUMABLE_SECONDS = 7 * 24 * 3600;

const SIGNATURES = ['ECDSA', 'RSA-PSS', 'RSA'].flatMap((scheme) =>
  ['SHA256', 'SHA384', 'SHA512'].map((hash) => `${scheme}+${hash}`),
);

const CURVES = ['prime256v1', 'secp384r1', 'secp521r1'];
const MIN_RSA_BITS = 2048;
export const USABLE_KEYS = `P-256, P-384, P-521 or RSA of ${MIN_RSA_BITS} bits or more`;

/** Whether a key can sign a handshake, and is strong enough to be trusted. */
export function isUsableKey({
  asymmetricKeyType: type,
  asymmetricKeyDetails: details,
}: KeyObject): boolean {
  if (type === 'ec') return CURVES.includes(details?.namedCurve ?? '');
  return type === 'rsa' && (details?.modulusLength ?? 0) >= MIN_RSA_BITS;
}

/** The options that servers and clients share. */
export function profile(
  suites: Iterable<string> = CIPHER_SUITES.keys(),
): Omit<ContextOptions, 'isServer'> {
  return {
    // From OpenSSL 3.2 on, only level 0 admits CCM-8. These lists do the level's work.
    ciphers: [...suites, '@SECLEVEL=0'].join(':'),
    groups: 'P-256:X25519:P-384:P-521',
    signatures: SIGNATURES.join(':'),
    maxChainBytes: 16 * 1024,
    resumableSeconds: RESUMABLE_SECONDS,
  };
}
