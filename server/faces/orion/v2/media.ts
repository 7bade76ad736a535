// The media types and bodies of v2 requests. Reading them throws a `ContextError`.
import Accept from '@hapi/accept';
import type { Request } from '@hapi/hapi';
import { ContextError } from '../../../context/errors.js';
import { parseJson } from '../../../http/json-body.js';
import { InputError } from '../../../support/errors.js';
import { decodeText } from '../../../support/text-file.js';
import { headerOf } from '../../common/fiware-request.js';

export const JSON_TYPE = 'application/json';
export const TEXT_TYPE = 'text/plain';

/** Room for a value at its own limit, inside a batch. */
const MAX_BODY_DEPTH = 64;

/** The one of `offered` that the caller likes best. */
export function acceptedType(request: Request, offered: readonly string[]): string {
  // A charset says nothing here, and would keep its media type from matching.
  const accept = headerOf(request, 'accept')?.replace(/;\s*charset=[^;,]*/gi, '');
  const type = Accept.mediaType(accept, offered);
  if (type) return type;
  const isKnown = Accept.mediaType(accept, [JSON_TYPE, TEXT_TYPE]) !== '';
  const fault = isKnown
    ? `accepted MIME types: ${offered.join(', ')}`
    : 'no acceptable mime-type in accept header';
  throw new ContextError('NotAcceptable', fault);
}

export function contentTypeOf(request: Request): string | undefined {
  return headerOf(request, 'content-type')?.split(';')[0]!.trim().toLowerCase();
}

/** @param takesText a `text/plain` body is then given as its text */
export function readBody(request: Request, takesText: boolean): unknown {
  const bytes = request.payload as Buffer | null;
  if (!bytes?.length) {
    const fault = 'Zero/No Content-Length in PUT/POST/PATCH request';
    throw new ContextError('ContentLengthRequired', fault);
  }
  const type = contentTypeOf(request);
  if (type !== JSON_TYPE && !(takesText && type === TEXT_TYPE)) {
    const fault = type
      ? `not supported content type: ${headerOf(request, 'content-type')}`
      : 'Content-Type header not used, default application/octet-stream is not supported';
    throw new ContextError('UnsupportedMediaType', fault);
  }
  try {
    return type === TEXT_TYPE ? decodeText(bytes) : parseJson(bytes, MAX_BODY_DEPTH);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const isSyntax = error.message.includes('not valid JSON');
    const fault = isSyntax ? 'Errors found in incoming JSON buffer' : error.message;
    throw new ContextError('ParseError', fault);
  }
}
