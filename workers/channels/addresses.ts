// Each gives `undefined` for a text that is not exactly one address.
import { isIP } from 'node:net';

export interface Mailbox {
  name: string;
  address: string;
}

const MAX_LENGTH = 500;
const NAMED = /^([^<>]*)<([^<>]*)>$/;
const ADDRESS = /^[\p{L}\p{N}!#$%&'*+/=?^_`{|}~.-]{1,64}@[\p{L}\p{N}_.-]{1,253}$/u;

/** `ana@example.org`, or `Ana <ana@example.org>`. */
export function parseMailbox(text: string): Mailbox | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const [, name = '', inner = text] = NAMED.exec(text.trim()) ?? [];
  const address = inner.trim();
  if (!ADDRESS.test(address)) return undefined;
  return { name: name.trim().replace(/^"(.*)"$/, '$1'), address };
}

/** Its digits, with the `+` that it may have. */
export function parsePhoneNumber(text: string): string | undefined {
  return /^(?:tel:)?(\+?\d{1,20})$/.exec(text.trim().replace(/[().-]/g, ''))?.[1];
}

/** A name or an IP address, with no port. */
export function parseHostName(text: string): string | undefined {
  const host = text.replace(/^\[(.*)\]$/, '$1');
  return isIP(host) || /^[a-z\d][\w.-]{0,252}$/i.test(host) ? host : undefined;
}
