import { appendFileSync, existsSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { isoMilliseconds } from '../../../support/dates.js';

export const APPENDER_CLASSES = [
  'ConsoleAppender',
  'FileAppender',
  'DailyRollingFileAppender',
  'RollingFileAppender',
] as const;

export type AppenderClass = (typeof APPENDER_CLASSES)[number];

const MAX_FILE_BYTES = 10 * 1024 * 1024;
/** With the one that is being written. */
const MAX_FILES = 10;

const dayOf = (time: number): string => isoMilliseconds(time).slice(0, 10);

/** Writes text of that time. Throws where the disk refuses. */
export type Output = (text: string, time: number) => void;

/** No file stays open, so that one can be moved away or removed at any time. */
export function outputOf(kind: AppenderClass, path: string): Output {
  // Unlike stdout itself, the console outlives a closed pipe.
  if (kind === 'ConsoleAppender') return (text) => console.log('%s', text.replace(/\n$/, ''));
  let lastTime: number | undefined;
  return (text, time) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    } else if (kind === 'RollingFileAppender') {
      if (stats.size + Buffer.byteLength(text) > MAX_FILE_BYTES) shiftFiles(path);
    } else if (kind === 'DailyRollingFileAppender') {
      const day = dayOf(lastTime ?? stats.mtimeMs);
      if (day < dayOf(time) && !existsSync(`${path}.${day}`)) renameSync(path, `${path}.${day}`);
    }
    appendFileSync(path, text, { mode: 0o600 });
    lastTime = time;
  };
}

function shiftFiles(path: string): void {
  for (let age = MAX_FILES - 1; age > 0; age--) {
    const younger = age === 1 ? path : `${path}.${age - 1}`;
    if (existsSync(younger)) renameSync(younger, `${path}.${age}`);
  }
}
