import { setFlagsFromString } from 'node:v8';

/**
 * On a machine with much memory V8 lets the heap grow to four times what is alive before it looks
 * again. That would be most of a device's cost. A flag of the user's own stands.
 */
export function keepHeapTight(): void {
  if (process.execArgv.some((flag) => /^--heap.growing.percent/.test(flag))) return;
  setFlagsFromString('--heap-growing-percent=40');
}
