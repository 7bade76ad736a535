import { createHash, hkdfSync } from 'node:crypto';
import { addon, type Context, hasRawPublicKeys } from './addon.js';
import { CERTIFICATE_TYPE, profile } from './profile.js';

const TICKET_KEYS_BYTES = 80;

export interface ServerKeys {
  /** The server's own certificate comes first, then any chain. */
  certificate: { certPem: string; keyPem: string };
  /** The authorities that `isChainTrusted` goes by. */
  trustedPem?: string;
  /** 32 bytes. While they stay the same, tickets outlive a restart. */
  ticketKey: Buffer;
}

export function createServerContext({
  certificate: { certPem, keyPem },
  trustedPem = '',
  ticketKey,
}: ServerKeys): Context {
  // A ticket must not outlive the trust that it was issued under.
  const salt = createHash('sha256').update(certPem).update('\0').update(trustedPem).digest();
  const { x509, rawPublicKey } = CERTIFICATE_TYPE;
  return addon().createContext({
    ...profile(),
    isServer: true,
    certPem: Buffer.from(certPem),
    keyPem: Buffer.from(keyPem),
    trustedPem: Buffer.from(trustedPem),
    certificateTypes: hasRawPublicKeys() ? Buffer.of(x509, rawPublicKey) : undefined,
    ticketKeys: Buffer.from(hkdfSync('sha256', ticketKey, salt, 'dtls tickets', TICKET_KEYS_BYTES)),
  });
}
