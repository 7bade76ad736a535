// Writes the few fields of RFC 5280 that a plain P-256 certificate needs. Node can only read them.
import { createPublicKey, type KeyObject, randomBytes, sign, X509Certificate } from 'node:crypto';
import ipaddr from 'ipaddr.js';

export interface CertificateRequest {
  commonName: string;
  /** The subject's private key, on P-256. */
  key: KeyObject;
  notBefore: Date;
  notAfter: Date;
  /** Host names and IP addresses. */
  hosts?: string[];
  isAuthority?: boolean;
  /** The subject signs for itself where this is absent. */
  issuer?: { commonName: string; key: KeyObject };
}

function der(tag: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  const size = body.length;
  const length =
    size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

const sequence = (...parts: Buffer[]): Buffer => der(0x30, ...parts);
const set = (part: Buffer): Buffer => der(0x31, part);
const integer = (bytes: Buffer): Buffer => der(0x02, bytes);
const bitString = (bytes: Buffer): Buffer => der(0x03, Buffer.of(0), bytes);
const octetString = (bytes: Buffer): Buffer => der(0x04, bytes);
const utf8String = (text: string): Buffer => der(0x0c, Buffer.from(text));
const explicit = (number: number, part: Buffer): Buffer => der(0xa0 + number, part);
const objectId = (hex: string): Buffer => der(0x06, Buffer.from(hex, 'hex'));

const TRUE = der(0x01, Buffer.of(0xff));
const VERSION_3 = explicit(0, integer(Buffer.of(2)));
const ECDSA_WITH_SHA256 = sequence(objectId('2a8648ce3d040302'));
const COMMON_NAME = objectId('550403');
const BASIC_CONSTRAINTS = objectId('551d13');
const SUBJECT_ALT_NAME = objectId('551d11');

const name = (text: string): Buffer => sequence(set(sequence(COMMON_NAME, utf8String(text))));

/** §4.1.2.5: UTCTime through 2049, then GeneralizedTime. */
function time(date: Date): Buffer {
  const text = date.toISOString().replace(/[-:T]|\.\d+/g, '');
  const isShort = date.getUTCFullYear() < 2050;
  return der(isShort ? 0x17 : 0x18, Buffer.from(isShort ? text.slice(2) : text));
}

/** §4.2.1.6. An address is also given as a dNSName, the only kind that Mbed TLS 2 reads. */
function generalNames(host: string): Buffer[] {
  const isAddress = ipaddr.IPv4.isValidFourPartDecimal(host) || ipaddr.IPv6.isValid(host);
  const dnsName = der(0x82, Buffer.from(host));
  return isAddress
    ? [der(0x87, Buffer.from(ipaddr.parse(host).toByteArray())), dnsName]
    : [dnsName];
}

/** @returns PEM */
export function issueCertificate(request: CertificateRequest): string {
  const { commonName, key, hosts = [], isAuthority, issuer = request } = request;
  const constraints = isAuthority ? sequence(TRUE) : sequence();
  const extensions = [sequence(BASIC_CONSTRAINTS, TRUE, octetString(constraints))];
  if (hosts.length > 0) {
    extensions.push(
      sequence(SUBJECT_ALT_NAME, octetString(sequence(...hosts.flatMap(generalNames)))),
    );
  }
  const body = sequence(
    VERSION_3,
    integer(Buffer.concat([Buffer.of(1), randomBytes(15)])),
    ECDSA_WITH_SHA256,
    name(issuer.commonName),
    sequence(time(request.notBefore), time(request.notAfter)),
    name(commonName),
    createPublicKey(key).export({ type: 'spki', format: 'der' }),
    explicit(3, sequence(...extensions)),
  );
  const signature = bitString(sign('sha256', body, issuer.key));
  return new X509Certificate(sequence(body, ECDSA_WITH_SHA256, signature)).toString();
}
