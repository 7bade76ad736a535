import { pino } from 'pino';
import { dtlsFault } from '../coap/dtls/addon.js';
import { fetchInProcess } from '../http/in-process.js';
import type { LogEntry, Scampi, ScampiOptions } from '../index.js';
import { systemClock } from '../support/clock.js';
import { StartupError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { reachableUrl } from './context.js';
import { LastingServer } from './lasting-server.js';
import { jsonLine } from './log-lines.js';
import { type Settings, settingsFrom } from './settings.js';

/** The server inside another program, whose process it leaves as it is. */
export async function startEmbedded(options: ScampiOptions): Promise<Scampi> {
  const { settings: given = {}, log = writeToStderr, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown) throw new StartupError(`${unknown} is no option; there are settings and log`);
  if (typeof log !== 'function') throw new StartupError('log must be a function');
  const settings = settingsFrom(given, process.cwd());
  if (given.SCAMPI_LOG_FORMAT !== undefined) {
    throw new StartupError('SCAMPI_LOG_FORMAT has no effect in a program; give the option log');
  }
  const logger = loggerInto(log, settings.logLevel);

  const lasting = await LastingServer.start({ settings, clock: systemClock, logger });
  const ended = lasting.ended.catch((err: unknown) => logger.error({ err }, 'Scampi has stopped'));
  const server = lasting.current;
  if (!server.coapsUrl) logger.warn({}, `DTLS is off. ${dtlsFault()}`);
  const httpUrl = reachableUrl(server.httpUrl);
  return {
    httpUrl,
    coapUrl: reachableUrl(server.coapUrl),
    coapsUrl: server.coapsUrl && reachableUrl(server.coapsUrl),
    adminPassword: server.madePassword,
    fetch: (path, init) =>
      fetchInProcess({ listener: lasting.current.http.listener, url: httpUrl }, path, init),
    stop: () => lasting.stop().catch(() => ended),
  };
}

function loggerInto(log: (entry: LogEntry) => void, level: Settings['logLevel']): Logger {
  function write(line: string): void {
    const { level, msg, ...details } = JSON.parse(line) as Pick<LogEntry, 'level'> & {
      msg: string;
    };
    try {
      log({ level, message: msg, details });
    } catch {
      // A log that fails must not break off the work that it tells of.
    }
  }
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: undefined, timestamp: false, formatters }, { write });
}

function writeToStderr(entry: LogEntry): void {
  console.error(jsonLine(JSON.stringify({ time: new Date(), ...entry })).trimEnd());
}
