import { ExchangeError } from '../coap/exchanges.js';
import { describeCode, type Message } from '../coap/message.js';
import { CodecError } from './codecs/codec.js';
import type { Link } from './link-format.js';
import type { Path } from './path.js';
import type { Reading } from './reading.js';

export interface Success {
  ok: true;
  /** Of a read or an Observe. */
  readings?: Reading[];
  /** Of a Discover. */
  links?: Link[];
  /** Of a Create, where it is known. */
  created?: Path;
  /** Of an Execute whose answer has some. */
  text?: string;
}

/**
 * - `refused`: with `code`, or with a Reset.
 * - `undecodable`: the device answered, but not with what was asked.
 * - `unencodable`: no format can carry the request; nothing was sent.
 * - `closed`: the registration ended, or the server is stopping.
 */
export type FailureCause =
  'refused' | 'undecodable' | 'unencodable' | 'silence' | 'closed' | 'aborted';

export interface Failure {
  ok: false;
  cause: FailureCause;
  reason: string;
  code?: string;
}

export type Outcome = Success | Failure;

export const failure = (cause: FailureCause, reason: string): Failure => ({
  ok: false,
  cause,
  reason,
});

const MAX_DIAGNOSTIC_BYTES = 200;

/** The start of a payload that is one line of text. With no format it is text (RFC 7252 §5.5.2). */
export function textIn({ payload, contentFormat }: Message, maxBytes: number): string | undefined {
  const text = contentFormat ? '' : payload.toString('utf8', 0, maxBytes).trim();
  return /^[^\p{Cc}\uFFFD]+$/u.test(text) ? text : undefined;
}

export function refusalIn(response: Message): Failure {
  const { code } = response;
  const diagnostic = textIn(response, MAX_DIAGNOSTIC_BYTES);
  const detail = diagnostic ? `: ${diagnostic}` : '';
  return { ...failure('refused', `The device answered ${describeCode(code)}${detail}`), code };
}

/** Turns the faults that a device can cause into a failure, and throws any other again. */
export function failureOf(error: unknown): Failure {
  if (error instanceof CodecError) return failure('undecodable', error.message);
  if (!(error instanceof ExchangeError)) throw error;
  switch (error.fault) {
    case 'silence':
      return failure('silence', 'The device did not answer');
    case 'reset':
      return failure('refused', 'The device rejected the request with a Reset');
    case 'broken':
      return failure('undecodable', error.message);
    case 'closed':
      return failure('closed', 'The registration ended before the device answered');
    case 'moved':
      return failure('aborted', 'The device went on at another address before it answered');
    case 'aborted':
      return failure('aborted', 'The request was given up');
  }
}
