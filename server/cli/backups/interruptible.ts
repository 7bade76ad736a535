import { messageOf, StartupError } from '../../support/errors.js';
import { untilStopSignal } from '../signals.js';
import { printable } from './manifest.js';

/** Lets the work clean up after Ctrl-C. Any failure becomes one line that starts with `failure`. */
export async function interruptible<Result>(
  failure: string,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const stop = new AbortController();
  void untilStopSignal().then(() => stop.abort());
  try {
    return await work(stop.signal);
  } catch (error) {
    const cause = stop.signal.aborted ? 'it was interrupted' : messageOf(error);
    throw new StartupError(printable(`${failure}: ${cause}`));
  }
}
