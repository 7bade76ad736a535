import { setImmediate as nextTurn } from 'node:timers/promises';

export const SLICE_MS = 8;
const ITEMS_PER_LOOK = 8;

/**
 * Visits the items until `visit` says `false`. Between slices of time, devices are answered.
 * @param itemsPerLook at the time; 1 where a single visit may be slow
 */
export async function scan<Item>(
  items: Iterable<Item>,
  visit: (item: Item) => boolean | void,
  itemsPerLook = ITEMS_PER_LOOK,
): Promise<void> {
  let sliceEnd = performance.now() + SLICE_MS;
  let count = 0;
  for (const item of items) {
    if (visit(item) === false) return;
    if (++count % itemsPerLook !== 0 || performance.now() < sliceEnd) continue;
    await nextTurn();
    sliceEnd = performance.now() + SLICE_MS;
  }
}
