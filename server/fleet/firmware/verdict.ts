// What follows from a look at a device (LwM2M Core, Firmware Update object). Any state may have
// passed unseen since the last look, so nothing here counts on having seen one.
import type { Image } from './images.js';
import type { Look, Progress } from './records.js';

export const State = { idle: 0, downloading: 1, downloaded: 2, updating: 3 } as const;
const Result = { initial: 0, updated: 1, deferred: 11 } as const;

const RESULT_TEXTS = [
  'No result yet',
  'The firmware was updated',
  'The device has not enough flash memory for the package',
  'The device ran out of RAM during the download',
  'The connection was lost during the download',
  'The package failed its integrity check',
  'The device does not support this type of package',
  'The device finds the URI invalid',
  'The firmware update failed',
  'The device does not support the protocol of the URI',
  'The firmware update was cancelled',
  'The device has deferred the update',
];

export const resultText = (result: number): string =>
  RESULT_TEXTS[result] ?? `The device reports the unknown result ${result}`;

export const MAX_TRIES = 3;
/** A device may go on saying Downloaded for a while after an Execute that it has taken. */
const EXECUTE_SETTLES_MS = 60_000;

export type Verdict =
  { next: 'wait' | 'deliver' | 'execute' | 'succeed' } | { next: 'fail'; reason: string };

const fail = (reason: string): Verdict => ({ next: 'fail', reason });

/** The reason, where the look shows a failure that is no left-over of an earlier update. */
export function newFailure({ staleResult }: Progress, { result }: Look): string | undefined {
  const isFailure = result > Result.updated && result !== Result.deferred;
  return isFailure && result !== staleResult ? resultText(result) : undefined;
}

function hasNewVersion({ versionBefore }: Progress, { version }: Look): boolean {
  return versionBefore !== undefined && version !== undefined && version !== versionBefore;
}

const reportsSuccess = ({ staleResult }: Progress, { result }: Look): boolean =>
  result === Result.updated && staleResult !== Result.updated;

/** Some devices install a package as soon as they have it. But a reboot can bring an old result back. */
function hasInstalledUnasked(progress: Progress, look: Look, image: Image): boolean {
  if (look.state !== State.idle) return false;
  const isOtherVersion = look.version && image.version && look.version !== image.version;
  const isCredible = progress.bytes === image.size && !isOtherVersion;
  return hasNewVersion(progress, look) || (isCredible && reportsSuccess(progress, look));
}

export function beforeExecute(
  progress: Progress,
  look: Look,
  image: Image,
  registrationId: string,
): Verdict {
  const failure = newFailure(progress, look);
  if (failure) return fail(failure);
  if (look.state === State.downloaded) return { next: 'execute' };
  if (hasInstalledUnasked(progress, look, image)) return { next: 'succeed' };

  const { deliveredTo, hasBegun } = progress;
  const isLost =
    deliveredTo === undefined ||
    (look.state === State.idle && (hasBegun === true || deliveredTo !== registrationId));
  return { next: isLost ? 'deliver' : 'wait' };
}

export function afterExecute(progress: Progress, look: Look, now: number): Verdict {
  const failure = newFailure(progress, look);
  if (failure) return fail(failure);
  if (look.state === State.updating) return { next: 'wait' };
  if (reportsSuccess(progress, look) || hasNewVersion(progress, look)) return { next: 'succeed' };

  const { isExecuteTaken, executes = 0, executedAt = 0 } = progress;
  const isUntouched = look.state === State.downloaded && look.result !== Result.deferred;
  if (!isUntouched || isExecuteTaken || now < executedAt + EXECUTE_SETTLES_MS)
    return { next: 'wait' };
  if (executes < MAX_TRIES) return { next: 'execute' };
  return fail(`The device answered none of ${MAX_TRIES} Executes`);
}

/** Why a device that has made no progress for too long has failed. */
export function timeoutReason({ status, state, result }: Progress, isAway: boolean): string {
  const step = status === 'UPDATING' ? 'after the Execute' : 'during the download';
  if (isAway) return `The device left ${step}, and did not come back in time`;
  if (result === Result.deferred) return `${resultText(result)}, and the time ran out`;
  if (status === 'UPDATING' && state === State.idle)
    return 'The device reported neither a new result nor a new version in time';
  return `The time ran out ${step}`;
}
