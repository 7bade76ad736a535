// Latency under a load that keeps its pace, however late the answers come.
import { setTimeout as pause } from 'node:timers/promises';

/** Begins `operate(done)` so many times a second, for as long as `goesOn()`. */
export async function timeAtRate(rate, goesOn, operate) {
  const start = performance.now();
  const timings = [];
  while (goesOn()) {
    while (timings.length < (rate * (performance.now() - start)) / 1000) {
      const begun = performance.now();
      timings.push(new Promise((end) => operate(() => end(performance.now() - begun))));
    }
    await pause(1);
  }
  const sorted = Float64Array.from(await Promise.all(timings)).sort();
  const percentile = (share) => `${sorted[Math.floor(share * sorted.length)].toFixed(1)} ms`;
  return { p50: percentile(0.5), p99: percentile(0.99) };
}

/** True for so many seconds from now. */
export function forSeconds(seconds) {
  const end = performance.now() + 1000 * seconds;
  return () => performance.now() < end;
}
