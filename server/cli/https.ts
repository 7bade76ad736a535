import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { messageOf, StartupError } from '../support/errors.js';
import { decodeText } from '../support/text-file.js';
import type { Context } from './context.js';

const CERT = 'SCAMPI_HTTPS_CERT_FILE';
const KEY = 'SCAMPI_HTTPS_KEY_FILE';

/** The certificate and key of the settings, in PEM, where they are set. Throws a `StartupError`. */
export function loadHttps({
  settings,
  clock,
  logger,
}: Context): { cert: string; key: string } | undefined {
  const { httpsCertFile, httpsKeyFile } = settings;
  if (httpsCertFile === undefined || httpsKeyFile === undefined) return undefined;

  const [cert, certificate] = readPem(
    CERT,
    httpsCertFile,
    'certificate',
    (pem) => new X509Certificate(pem),
  );
  const [key, privateKey] = readPem(KEY, httpsKeyFile, 'private key', (pem) =>
    createPrivateKey(pem),
  );
  if (!certificate.checkPrivateKey(privateKey)) {
    throw new StartupError(
      `${KEY} is not the key of the first certificate in ${CERT}; in a chain, the server's own comes first`,
    );
  }
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new StartupError(`${CERT} and ${KEY} cannot be used for TLS (${messageOf(error)})`);
  }
  if (Date.parse(certificate.validTo) < clock.now()) {
    logger.warn({ validTo: certificate.validTo }, `The certificate of ${CERT} has expired`);
  }
  return { cert, key };
}

function readPem<Parsed>(
  setting: string,
  file: string,
  content: string,
  parse: (pem: string) => Parsed,
): [string, Parsed] {
  const fault = (what: string): StartupError =>
    new StartupError(`${setting} names ${file}, which ${what}`);
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw fault(`cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
  // OpenSSL would ask for the passphrase at the terminal.
  if (
    content === 'private key' &&
    /ENCRYPTED( PRIVATE KEY-----|\r?\n)/.test(bytes.toString('latin1').replaceAll('\0', ''))
  ) {
    throw fault('has a passphrase; "openssl pkey" writes a copy without one');
  }
  try {
    const pem = decodeText(bytes).replace(/\r\n?/g, '\n');
    return [pem, parse(pem)];
  } catch {
    throw fault(`holds no ${content} in PEM, the text that starts with -----BEGIN`);
  }
}
