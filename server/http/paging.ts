import type { ResponseObject, ResponseToolkit } from '@hapi/hapi';
import { jsonArrayStream } from './json-stream.js';

const ITEMS_PER_CHUNK = 200;

/** One page of a list that is in memory, with `X-Total-Count`. It is shown as it is sent. */
export function pageOf<Item>(
  h: ResponseToolkit,
  all: readonly Item[],
  { limit, page = 1 }: { limit?: number; page?: number },
  show: (item: Item) => object,
): ResponseObject {
  const items = limit ? all.slice((page - 1) * limit, page * limit) : all;
  function* chunks(): Generator<object[]> {
    for (let start = 0; start < items.length; start += ITEMS_PER_CHUNK) {
      yield items.slice(start, start + ITEMS_PER_CHUNK).map((item) => show(item));
    }
  }
  return h
    .response(jsonArrayStream(chunks()))
    .type('application/json')
    .header('X-Total-Count', String(all.length));
}
