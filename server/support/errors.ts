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

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
