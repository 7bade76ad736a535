import { Code, describeCode, isRefusal, isRequest, type Message } from '../../coap/message.js';
import { formatName } from '../../lwm2m/codecs/index.js';
import { refusalIn } from '../../lwm2m/outcome.js';
import type { Masks } from './masks.js';
import { mayHoldSecret, shownPayload, type Subject } from './payloads.js';

/** `POST`, or `Not Found`; the bare code where it has no name. */
export function codeName(code: string): string {
  if (code === Code.iPatch) return 'iPATCH';
  const name = describeCode(code).slice(code.length + 1) || code;
  return code !== Code.empty && isRequest({ code }) ? name.toUpperCase() : name;
}

const nameOf = (format: number | undefined): string | undefined =>
  format === undefined ? undefined : formatName(format);

export function shownMessage(message: Message, subject: Subject | undefined, masks: Masks): object {
  const { type, code, id, token, locationPath, payload } = message;
  const { observe, etag, maxAge, block1, block2, size1, size2 } = message;
  return {
    type,
    code,
    name: codeName(code),
    id,
    token: token ? masks.alias(token) : undefined,
    path: code !== Code.empty && isRequest(message) ? masks.path(message.uriPath) : undefined,
    query: masks.query(message),
    options: {
      contentFormat: nameOf(message.contentFormat),
      accept: nameOf(message.accept),
      location: locationPath && masks.path(locationPath),
      ...{ observe, etag, maxAge, block1, block2, size1, size2 },
    },
    payload:
      payload.length === 0 || isRefusal(code)
        ? undefined
        : { bytes: payload.length, ...shownPayload(message, subject, masks) },
  };
}

/** Why a device refuses. Its own words could repeat what it was sent. */
export function deviceReason(message: Message, subject: Subject | undefined): string | undefined {
  if (message.type === 'RST') return 'The device rejected the message with a Reset';
  if (!isRefusal(message.code)) return undefined;
  const isWrite = typeof subject === 'object' && subject.isWrite;
  const isQuoted = !isWrite && !mayHoldSecret(subject);
  return refusalIn(isQuoted ? message : { ...message, payload: Buffer.alloc(0) }).reason;
}
