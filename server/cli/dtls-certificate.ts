import { generateKeyPairSync, type KeyObject, type X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Store } from '../../db/store.js';
import { issueCertificate } from '../coap/dtls/certificate.js';
import { isUsableKey, USABLE_KEYS } from '../coap/dtls/profile.js';
import { messageOf, OutdatedError, StartupError } from '../support/errors.js';
import type { SecretBox } from '../support/secret-box.js';
import { fileError, type KeyFile, readCertificates, readPrivateKey } from './key-files.js';
import { createPrivateFile } from './private-file.js';
import type { Settings } from './settings.js';

/** Devices pin it, and many have no clock. The end is RFC 5280's "no expiry". */
const FOREVER = { notBefore: new Date(0), notAfter: new Date('9999-12-31T23:59:59Z') };

/** Its record is the pair in JSON, sealed. */
export const SHARED_PAIR = { collection: 'dtls', key: 'certificate' } as const;

export interface DtlsCertificate {
  /** The server's own first, then any chain. */
  certPem: string;
  keyPem: string;
  trustedPem?: string;
}

type DtlsSettings = Pick<Settings, 'dataDir' | 'dtlsCertFile' | 'dtlsKeyFile' | 'dtlsCaFile'>;

/** The files of the settings, or else a certificate kept in the data folder. */
export function loadDtlsCertificate(
  settings: DtlsSettings,
  own: (dataDir: string) => DtlsCertificate = ownPair,
): DtlsCertificate {
  const { dataDir, dtlsCertFile, dtlsKeyFile, dtlsCaFile } = settings;
  const pair =
    dtlsCertFile !== undefined && dtlsKeyFile !== undefined
      ? readPair(
          { path: dtlsCertFile, setting: 'SCAMPI_DTLS_CERT_FILE' },
          { path: dtlsKeyFile, setting: 'SCAMPI_DTLS_KEY_FILE' },
        )
      : own(dataDir);
  if (dtlsCaFile === undefined) return pair;
  const trusted = readCertificates({ path: dtlsCaFile, setting: 'SCAMPI_DTLS_CA_FILE' });
  return { ...pair, trustedPem: pemOf(trusted) };
}

/** The same, but that all nodes of a cluster keep one certificate. */
export async function loadServerCertificate(
  settings: DtlsSettings,
  store: Store,
  secrets: SecretBox,
): Promise<DtlsCertificate> {
  if (!store.cluster || settings.dtlsCertFile !== undefined) return loadDtlsCertificate(settings);
  const shared = await sharedPair(settings.dataDir, store, secrets);
  return loadDtlsCertificate(settings, () => shared);
}

function readPair(certFile: KeyFile, keyFile: KeyFile): DtlsCertificate {
  const certificates = readCertificates(certFile);
  const key = readPrivateKey(keyFile);
  if (!isUsableKey(key)) {
    throw fileError(keyFile, `holds a kind of key that DTLS cannot use; it takes ${USABLE_KEYS}`);
  }
  const own = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (!own) throw fileError(keyFile, `is not the key of a certificate in ${certFile.path}`);
  const chain = certificates.filter((certificate) => certificate !== own);
  return { certPem: pemOf([own, ...chain]), keyPem: pemOfKey(key) };
}

/** The first node's own pair, since a device that pins it may meet any node. */
async function sharedPair(
  dataDir: string,
  store: Store,
  secrets: SecretBox,
): Promise<DtlsCertificate> {
  const sealed = await store.documents.find<string>(SHARED_PAIR.collection, SHARED_PAIR.key);
  if (sealed) return JSON.parse(secrets.open(sealed)) as DtlsCertificate;
  const pair = ownPair(dataDir);
  try {
    await store.commit([
      { kind: 'document-saved', ...SHARED_PAIR, record: secrets.seal(JSON.stringify(pair)) },
    ]);
    return pair;
  } catch (error) {
    if (error instanceof OutdatedError) return sharedPair(dataDir, store, secrets);
    throw error;
  }
}

function ownPair(dataDir: string): DtlsCertificate {
  const certFile = { path: join(dataDir, 'dtls-cert.pem') };
  const keyFile = { path: join(dataDir, 'dtls-key.pem') };
  if (!existsSync(certFile.path)) {
    if (!existsSync(keyFile.path)) {
      keep(keyFile, pemOfKey(generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey));
    }
    const hosts = [...new Set(['localhost', '127.0.0.1', '::1', hostname()])];
    const key = readPrivateKey(keyFile);
    if (key.asymmetricKeyType !== 'ec') throw fileError(keyFile, `has no ${certFile.path}`);
    keep(certFile, issueCertificate({ commonName: 'Scampi', key, hosts, ...FOREVER }));
  } else if (!existsSync(keyFile.path)) {
    // A new key would lock out every device that has pinned the certificate.
    throw fileError(
      keyFile,
      `is missing: restore it, or delete ${certFile.path} to get a new pair`,
    );
  }
  return readPair(certFile, keyFile);
}

function keep({ path }: KeyFile, pem: string): void {
  try {
    createPrivateFile(path, pem);
  } catch (error) {
    throw new StartupError(
      `Cannot write ${path} (${messageOf(error)}): make SCAMPI_DATA_DIR writable, or set SCAMPI_DTLS_CERT_FILE and SCAMPI_DTLS_KEY_FILE`,
    );
  }
}

const pemOf = (certificates: X509Certificate[]): string => certificates.map(String).join('');
const pemOfKey = (key: KeyObject): string =>
  key.export({ type: 'pkcs8', format: 'pem' }).toString();
