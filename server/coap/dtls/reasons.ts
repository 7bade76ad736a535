import type { Fault } from './addon.js';

const FAULTS = new Map([
  ['closed', 'closed by the device'],
  ['no shared cipher', 'no shared cipher suite'],
  ['unsupported protocol', 'the device does not speak DTLS 1.2'],
  ['version too low', 'the device does not speak DTLS 1.2'],
  ['wrong ssl version', 'the device does not speak DTLS 1.2'],
  ['peer did not return a certificate', 'no certificate was shown'],
  ['bad signature', 'wrong key'],
  ['digest check failed', 'the handshake was altered on its way'],
  ['no shared signature algorithms', 'no shared signature algorithm'],
  ['excessive message size', 'a message of the handshake is too long'],
]);

/** Says in an operator's words why OpenSSL ended a connection. */
export function explainFault(fault: Fault): string {
  const alert = /\balert (.+)/.exec(fault)?.[1];
  if (alert === undefined) return FAULTS.get(fault) ?? `protocol error (${fault})`;
  return /certificate|unknown ca/.test(alert)
    ? `the device refused the server's certificate (${alert})`
    : `the device gave up (${alert})`;
}

/** Says why a certificate that stands for no identity was refused. */
export function explainRefusal(chainFault: string | undefined): string {
  if (chainFault === undefined) return 'unknown certificate';
  if (chainFault.includes('has expired')) return 'certificate expired';
  if (chainFault.includes('not yet valid')) return 'certificate not yet valid';
  if (/self.signed|issuer certificate/.test(chainFault)) return 'untrusted certificate';
  return `untrusted certificate (${chainFault})`;
}
