/** Stops a command. Its message is one line that says what is wrong and what to do. */
export class StartupError extends Error {
  override name = 'StartupError';
}

/** What a caller sent is wrong. The message names the field or the cause. */
export class InputError extends Error {
  override name = 'InputError';
}

/** What a caller named does not exist. */
export class NotFoundError extends Error {
  override name = 'NotFoundError';
}

/** What a caller asked for does not fit the present state. */
export class ConflictError extends Error {
  override name = 'ConflictError';
}

/** A stated limit is reached; the same call can succeed later. */
export class LimitError extends Error {
  override name = 'LimitError';
}

/** Storage or the job queue is out of order; nothing was done. */
export class UnavailableError extends Error {
  override name = 'UnavailableError';
}

/** Another node has changed what the caller went by; nothing was done. */
export class OutdatedError extends UnavailableError {
  /** @param caughtUp resolves once this node knows better, so that another try can succeed */
  constructor(readonly caughtUp: Promise<void>) {
    super('Another node has changed this at the same time; try again');
  }
}

export const MAX_OUTDATED_TRIES = 5;

/** For work that reads the present state anew at each try. */
export async function withFreshState<Result>(work: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof OutdatedError) || tries === MAX_OUTDATED_TRIES) throw error;
      await error.caughtUp;
    }
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
