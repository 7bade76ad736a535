/**
 * Settles as the promise does, or rejects when the time is up. It bounds waits for real I/O, such
 * as those of a shutdown, and so does not go by the injected clock.
 */
export async function withDeadline<T>(promise: Promise<T>, deadlineMs: number): Promise<T> {
  let timeout: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_resolve, reject) => {
    timeout = setTimeout(() => reject(new Error(`no answer in ${deadlineMs} ms`)), deadlineMs);
  });
  try {
    return await Promise.race([promise, late]);
  } finally {
    clearTimeout(timeout);
  }
}

/** Work under way, for a shutdown to wait on. */
export class InFlight {
  readonly #promises = new Set<Promise<unknown>>();

  track<T>(promise: Promise<T>): Promise<T> {
    const forget = (): void => void this.#promises.delete(promise);
    this.#promises.add(promise);
    promise.then(forget, forget);
    return promise;
  }

  /** Resolves when no work is left, or the time is up. */
  async finish(deadlineMs: number): Promise<void> {
    const drain = async (): Promise<void> => {
      while (this.#promises.size > 0) await Promise.allSettled(this.#promises);
    };
    await withDeadline(drain(), deadlineMs).catch(() => {});
  }
}
