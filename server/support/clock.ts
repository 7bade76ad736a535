export interface Timer {
  cancel(): void;
}

/** Time as the server sees it. Tests put in a clock that they move by hand. */
export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;

  /** Calls back once. A delay may be of any length. */
  setTimer(delayMs: number, callback: () => void): Timer;
}

// setTimeout fires at once for anything longer.
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: Date.now,

  setTimer(delayMs, callback) {
    let timeout: NodeJS.Timeout;
    const wait = (leftMs: number): void => {
      timeout =
        leftMs > MAX_TIMEOUT_MS
          ? setTimeout(wait, MAX_TIMEOUT_MS, leftMs - MAX_TIMEOUT_MS)
          : setTimeout(callback, Math.max(0, leftMs));
    };
    wait(delayMs);
    return { cancel: () => clearTimeout(timeout) };
  },
};

/** Resolves after the delay, or as soon as the signal aborts. */
export function pause(clock: Clock, delayMs: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve();
    const end = (): void => {
      timer.cancel();
      signal.removeEventListener('abort', end);
      resolve();
    };
    const timer = clock.setTimer(delayMs, end);
    signal.addEventListener('abort', end);
  });
}
