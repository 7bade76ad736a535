import { STATUS_CODES } from 'node:http';
import type { Request } from '@hapi/hapi';
import type { Refusal } from '../common/face.js';
import { headerOf } from '../common/fiware-request.js';
import { PREFIX } from './prefix.js';

const LEFT_OUT: readonly [paths: RegExp, what: string][] = [
  [/^\/ngsi-ld(\/|$)/i, 'NGSI-LD is not supported; use NGSI v2 under /v2'],
  [/^(\/cache)?\/statistics$/, "Orion's /statistics is not supported; Scampi has /metrics"],
  [/^\/(admin|log)(\/|$)/, "Orion's /admin and /log are not supported"],
];

const pathOf = ({ path }: Request): string => path?.slice(PREFIX.length) ?? '';

export const isV1 = (request: Request): boolean => /^\/v1(\/|$)/.test(pathOf(request));

/** Names what is left out, where the request asks for such a thing. */
export function explainV2({ status, name, message }: Refusal, request: Request): { body: object } {
  if (name) return { body: { error: name, description: message } };
  if (status === 413) {
    const size = headerOf(request, 'content-length') ?? 'unknown';
    const limit = request.route.settings.payload?.maxBytes;
    const description = `payload size: ${size}, max size supported: ${limit}`;
    return { body: { error: 'RequestEntityTooLarge', description } };
  }
  const leftOut = status === 404 && LEFT_OUT.find(([paths]) => paths.test(pathOf(request)));
  const error = (STATUS_CODES[status] ?? 'Error').replaceAll(' ', '');
  return { body: { error, description: leftOut ? leftOut[1] : message } };
}
