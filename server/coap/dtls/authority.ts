import type { X509Certificate } from 'node:crypto';

/** What a device has shown in a handshake, and proved that it holds the key of. */
export interface ShownKey {
  /** SubjectPublicKeyInfo, in DER. */
  publicKey: Buffer;
  /** Absent for a raw public key. */
  certificate?: X509Certificate;
  /** The certificate is valid now, and its chain ends at one of the trusted authorities. */
  isChainTrusted: boolean;
}

/**
 * Knows the devices' credentials. An _identity_ is a text that stands for one credential, and is
 * never used again once that has been replaced or removed.
 */
export interface DeviceAuthority {
  /** @param pskIdentity the bytes that the device sent */
  presharedKey(pskIdentity: Buffer): { identity: string; key: Buffer } | undefined;
  identify(shown: ShownKey): string | undefined;
  /** Asked before a session is resumed, and before a handshake counts as done. */
  isCurrent(identity: string): boolean;
}
