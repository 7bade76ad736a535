// For queries that read or send much.
import { setImmediate } from 'node:timers/promises';
import Boom from '@hapi/boom';
import type { Request } from '@hapi/hapi';

const ITEMS_PER_SLICE = 200;

/** Lets devices be answered, and ends the work where its caller has gone. */
export function pauseFor(request: Request): () => Promise<void> {
  return async () => {
    await setImmediate();
    if (!request.active()) throw Boom.clientTimeout('The caller has gone');
  };
}

export async function* inSlices<Item>(items: readonly Item[]): AsyncGenerator<Item[]> {
  for (let start = 0; start < items.length; start += ITEMS_PER_SLICE) {
    if (start > 0) await setImmediate();
    yield items.slice(start, start + ITEMS_PER_SLICE);
  }
}
