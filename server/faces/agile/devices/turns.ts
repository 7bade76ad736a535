/** Runs the changes to each device one after another. It holds nothing for a device at rest. */
export class Turns {
  readonly #last = new Map<string, Promise<void>>();

  take<Result>(endpoint: string, change: () => Promise<Result>): Promise<Result> {
    const result = (this.#last.get(endpoint) ?? Promise.resolve()).then(change);
    const release = (): void => {
      if (this.#last.get(endpoint) === done) this.#last.delete(endpoint);
    };
    const done = result.then(release, release);
    this.#last.set(endpoint, done);
    return result;
  }
}
