import { createHash } from 'node:crypto';
import { Code, type Content, MAX_BLOCK_BYTES, type Message, refusal } from './message.js';

const ETAG_DIGITS = 16;

/** The block of a response that a request asks for (RFC 7959 §2.4). It keeps no state. */
export function blockOfResponse(request: Message, whole: Content & { payload: Buffer }): Content {
  const { payload } = whole;
  if (!request.block2 && payload.length <= MAX_BLOCK_BYTES) return whole;
  const { num = 0, size = MAX_BLOCK_BYTES } = request.block2 ?? {};
  const offset = num * size;
  if (num > 0 && offset >= payload.length)
    return refusal(Code.badOption, `There is no block ${num}`);
  return {
    ...whole,
    etag: whole.etag ?? createHash('sha256').update(payload).digest('hex').slice(0, ETAG_DIGITS),
    block2: { num, size, more: offset + size < payload.length },
    size2: num === 0 || request.size2 !== undefined ? payload.length : undefined,
    payload: payload.subarray(offset, offset + size),
  };
}
