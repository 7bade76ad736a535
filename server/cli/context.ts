import { isatty } from 'node:tty';
import { destination, pino } from 'pino';
import { type Clock, systemClock } from '../support/clock.js';
import type { Logger } from '../support/logger.js';
import { jsonLine, readableLine } from './log-lines.js';
import { loadSettings, type Settings } from './settings.js';

const MAX_UNWRITTEN_LOG_BYTES = 1024 * 1024;

/** What every command starts from. Tests put in their own. */
export interface Context {
  settings: Settings;
  clock: Clock;
  logger: Logger;
}

/** Takes what closes a part. Parts are closed in the reverse order. */
export type OnStop = (close: () => Promise<unknown>) => void;

/** Throws a `StartupError` for a wrong setting. */
export function contextOfProcess(): Context {
  const settings = loadSettings(process.env, process.cwd());
  // On a full disk pino's own output throws, and then tries for ever to flush at the exit.
  const output = destination({ sync: true, maxLength: MAX_UNWRITTEN_LOG_BYTES });
  output.on('error', () => {});
  const { logLevel: level, logFormat } = settings;
  const isText = logFormat === 'text' || (logFormat === 'auto' && isatty(1));
  const lineOf = isText ? readableLine : jsonLine;
  const logger = pino({ level }, { write: (line) => void output.write(lineOf(line)) });
  for (const warning of settings.warnings) logger.warn(warning);
  return { settings, clock: systemClock, logger };
}

/** A server that listens on all addresses is reached on loopback. */
export function reachableUrl(listeningUrl: string): string {
  return listeningUrl.replace(/\/\/(0\.0\.0\.0|\[::\]):/, '//127.0.0.1:');
}
