import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { StartupError } from '../support/errors.js';
import { decodeText } from '../support/text-file.js';

export interface KeyFile {
  path: string;
  /** The setting that names it, if one does. */
  setting?: string;
}

interface Block {
  label: string;
  body: string;
}

const DER_KEY_TYPES = ['pkcs8', 'sec1', 'pkcs1'] as const;
const HAS_PASSPHRASE = 'has a passphrase; "openssl pkey" writes a copy without one';

/** @param what goes on from the file's name, as in "holds no certificate" */
export function fileError({ path, setting }: KeyFile, what: string): StartupError {
  return new StartupError(setting ? `${setting} names ${path}, which ${what}` : `${path} ${what}`);
}

/** The certificates of a PEM or DER file, in their order. There is at least one. */
export function readCertificates(file: KeyFile): X509Certificate[] {
  const { bytes, blocks } = readBlocks(file);
  const bodies = blocks.filter(({ label }) => label.endsWith('CERTIFICATE')).map(derOf);
  return (bodies.length > 0 ? bodies : [bytes]).map((der, index) => {
    try {
      return new X509Certificate(der);
    } catch {
      if (bodies.length === 0) throw fileError(file, 'holds no certificate in PEM or DER');
      throw fileError(file, `is damaged in certificate ${index + 1}`);
    }
  });
}

export function readPrivateKey(file: KeyFile): KeyObject {
  const { bytes, blocks } = readBlocks(file);
  const block = blocks.find(({ label }) => label.endsWith('PRIVATE KEY'));
  if (block && /^ENCRYPTED|,ENCRYPTED/.test(block.label + block.body)) {
    throw fileError(file, HAS_PASSPHRASE);
  }
  for (const type of DER_KEY_TYPES) {
    try {
      return createPrivateKey({ key: block ? derOf(block) : bytes, format: 'der', type });
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ERR_MISSING_PASSPHRASE') throw fileError(file, HAS_PASSPHRASE);
    }
  }
  throw fileError(file, block ? 'holds a damaged key' : 'holds no private key in PEM or DER');
}

const derOf = ({ body }: Block): Buffer => Buffer.from(body, 'base64');

function readBlocks(file: KeyFile): { bytes: Buffer; blocks: Block[] } {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file.path);
  } catch (error) {
    throw fileError(file, `cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
  // A block that lacks its end still counts, so that a file cut short is not taken for a shorter one.
  const matches = textOf(bytes).matchAll(/-----BEGIN ([A-Z\d ]+)-----(.*?)(?=-----|$)/gs);
  return { bytes, blocks: [...matches].map(([, label, body]) => ({ label: label!, body: body! })) };
}

function textOf(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch {
    // DER, or remarks in a legacy code page between blocks that are ASCII in any case.
    return bytes.toString('latin1');
  }
}
