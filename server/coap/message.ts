import type { Fingerprint } from './fingerprint.js';

/** A method or a response code, as `class.detail` (RFC 7252 §12.1, RFC 7959, RFC 8132). */
export const Code = {
  empty: '0.00',
  get: '0.01',
  post: '0.02',
  put: '0.03',
  delete: '0.04',
  fetch: '0.05',
  iPatch: '0.07',
  created: '2.01',
  deleted: '2.02',
  valid: '2.03',
  changed: '2.04',
  content: '2.05',
  continue: '2.31',
  badRequest: '4.00',
  unauthorized: '4.01',
  badOption: '4.02',
  forbidden: '4.03',
  notFound: '4.04',
  methodNotAllowed: '4.05',
  notAcceptable: '4.06',
  requestEntityIncomplete: '4.08',
  preconditionFailed: '4.12',
  requestEntityTooLarge: '4.13',
  unsupportedContentFormat: '4.15',
  internalServerError: '5.00',
  notImplemented: '5.01',
  serviceUnavailable: '5.03',
} as const;

export const isSuccess = (code: string): boolean => code.startsWith('2');

const CLASS_4 = '4'.charCodeAt(0);
export const isRefusal = (code: string): boolean => code.charCodeAt(0) >= CLASS_4;

/** An empty message counts as one too. */
export const isRequest = ({ code }: { code: string }): boolean => code.startsWith('0');

/** `4.04 Not Found`; the bare code where it has no name here. */
export function describeCode(code: string): string {
  const key = Object.entries(Code).find(([, known]) => known === code)?.[0];
  return key ? `${code} ${key[0]!.toUpperCase()}${key.slice(1).replace(/[A-Z]/g, ' $&')}` : code;
}

export interface Block {
  num: number;
  more: boolean;
  /** In bytes: a power of two from 16 to 1024. */
  size: number;
}

export const MIN_BLOCK_BYTES = 16;
export const MAX_BLOCK_BYTES = 1024;

/** The most that is put together from blocks, in either direction. */
export const MAX_BODY_BYTES = 1024 * 1024;

/** RFC 7252 §4.8.2: how long after its first copy a message can still arrive. */
export const EXCHANGE_LIFETIME_MS = 247_000;

/** What a request or a response says, apart from how it travels. */
export interface Content {
  code: string;
  uriPath?: readonly string[];
  uriQuery?: readonly string[];
  locationPath?: readonly string[];
  contentFormat?: number;
  accept?: number;
  observe?: number;
  /** In hex. */
  etag?: string;
  maxAge?: number;
  block1?: Block;
  block2?: Block;
  size1?: number;
  size2?: number;
  payload?: Buffer;
}

export type MessageType = 'CON' | 'NON' | 'ACK' | 'RST';

export interface Header {
  type: MessageType;
  id: number;
  /** In hex. */
  token: string;
}

export interface Message extends Header, Content {
  payload: Buffer;
  /** Set where an option cannot be honoured: the answer that a request earns with it. */
  refusal?: Content;
  /** Of a confirmable message, which its sender may repeat. */
  fingerprint?: Fingerprint;
}

/** Whether a response can be read as it is. An error has no further blocks worth fetching. */
export function isWhole({ code, block2, refusal }: Message): boolean {
  return !isSuccess(code) || (!refusal && (!block2 || (block2.num === 0 && !block2.more)));
}

const MAX_DIAGNOSTIC_LENGTH = 160;

/** An error response with its reason as the diagnostic payload (RFC 7252 §5.5.2). */
export function refusal(code: string, reason: string): Content {
  return { code, payload: Buffer.from(reason.slice(0, MAX_DIAGNOSTIC_LENGTH)) };
}

const RETRY_AFTER_SECONDS = 30;

/** RFC 7252 §5.9.3.4. The wait is spread, so that a refused fleet does not return as one. */
export function unavailable(reason: string): Content {
  const maxAge = Math.ceil(RETRY_AFTER_SECONDS * (0.5 + Math.random()));
  return { ...refusal(Code.serviceUnavailable, reason), maxAge };
}

/** A request of a device is refused with this code, and the message as its diagnostic. */
export class RefusalError extends Error {
  override name = 'RefusalError';

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}
