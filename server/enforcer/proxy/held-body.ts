import type { IncomingMessage } from 'node:http';
import Boom from '@hapi/boom';

const MAX_HELD_BYTES = 1024 * 1024;
/** Read and dropped: a connection that closes on unread bytes can lose the 413. */
const MAX_DROPPED_BYTES = 16 * MAX_HELD_BYTES;

/** The whole body, for an action that reads a value from it. Rejects with a 413. */
export async function holdBody(request: IncomingMessage): Promise<Buffer> {
  if (Number(request.headers['content-length']) > MAX_DROPPED_BYTES) throw tooLarge();
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false })) {
      bytes += (chunk as Buffer).length;
      if (bytes <= MAX_HELD_BYTES) chunks.push(chunk as Buffer);
      else if (bytes > MAX_DROPPED_BYTES) break;
    }
  } catch {
    throw Boom.badRequest('The body broke off');
  }
  if (bytes > MAX_HELD_BYTES) throw tooLarge();
  return Buffer.concat(chunks);
}

const tooLarge = (): Error => Boom.entityTooLarge('The body of this call may be 1 MiB at most');
