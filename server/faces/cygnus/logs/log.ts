import { join } from 'node:path';
import { messageOf } from '../../../support/errors.js';
import type { Logger } from '../../../support/logger.js';
import type { FaceParts } from '../../common/face.js';
import type { StoredParameters } from '../parameters/parameters.js';
import { type AppenderClass, outputOf } from './appender.js';
import { Layered } from './layered.js';
import { type About, compileLayout, type Entry } from './layout.js';

export const LEVELS = ['ALL', 'TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL', 'OFF'] as const;
export type Level = (typeof LEVELS)[number];

const PACKAGE_NAME = 'com.telefonica.iot.cygnus';
const PARTS = ['handlers', 'interceptors', 'sinks', 'management'] as const;
type Part = (typeof PARTS)[number];

export const LOGGER_NAMES = [
  'root',
  PACKAGE_NAME,
  ...PARTS.map((part) => `${PACKAGE_NAME}.${part}`),
];

const METHODS = { DEBUG: 'debug', INFO: 'info', WARN: 'warn', ERROR: 'error' } as const;

export interface AppenderSettings {
  name: string;
  kind: AppenderClass;
  pattern: string;
}

export interface LoggerSettings {
  name: string;
  level: Level;
}

export interface LogParts extends Pick<FaceParts, 'store' | 'clock' | 'logger'> {
  parameters: StoredParameters;
  folder: string;
}

/** This face's log. Its lines go to the appenders, or with none to Scampi's log. */
export class Log {
  readonly appenders: Layered<AppenderSettings>;
  readonly loggers: Layered<LoggerSettings>;
  readonly #parts: LogParts;
  readonly #fallback: Logger;
  readonly #defaultLevel: Level;
  readonly #thresholds = new Map<Part, number>();
  /** Those whose lines Scampi's log takes. */
  readonly #passedOn = new Set<Part>();
  #outputs: ((entry: Entry) => void)[] = [];

  constructor(parts: LogParts) {
    const { store, logger, parameters } = (this.#parts = parts);
    const own = logger.level === 'silent' ? 'OFF' : logger.level?.toUpperCase();
    this.#defaultLevel = LEVELS.find((level) => level === own) ?? 'INFO';
    // The loggers decide here, so pino's own level must let all through.
    const parent = logger as Logger & { child?: (bindings: object, options: object) => Logger };
    this.#fallback = parent.child?.({ face: 'cygnus' }, { level: 'debug' }) ?? logger;
    const layered = (noun: string) => ({
      store,
      collection: `cygnus-${noun}`,
      noun: `set of ${noun}`,
    });
    this.appenders = new Layered(layered('appenders'), () => this.#openAppenders());
    this.loggers = new Layered(layered('loggers'), () => this.#findThresholds());
    parameters.onChange(() => this.#openAppenders());
    this.#findThresholds();
  }

  /** That of the root logger. */
  get level(): string {
    return this.#levelOf('root') ?? this.#defaultLevel;
  }

  set level(level: string) {
    this.loggers.putTransient({ name: 'root', level: level.toUpperCase() as Level });
  }

  write(part: Part, level: keyof typeof METHODS, message: string, about: About = {}): void {
    if (LEVELS.indexOf(level) < this.#thresholds.get(part)!) return;
    const logger = `${PACKAGE_NAME}.${part}`;
    const entry = { time: this.#parts.clock.now(), level, logger, message, about };
    for (const output of this.#outputs) output(entry);
    if (this.#outputs.length > 0 || !this.#passedOn.has(part)) return;
    const { correlator, service, servicePath } = about;
    this.#fallback[METHODS[level]]({ logger, correlator, service, servicePath }, message);
  }

  #levelOf(name: string): Level | undefined {
    return this.loggers.live.find((logger) => logger.name === name)?.level;
  }

  #findThresholds(): void {
    for (const part of PARTS) {
      const names = [`${PACKAGE_NAME}.${part}`, PACKAGE_NAME, 'root'];
      const level = names.map((name) => this.#levelOf(name)).find(Boolean);
      const threshold = LEVELS.indexOf(level ?? this.#defaultLevel);
      this.#thresholds.set(part, threshold);
      // Unasked, Scampi's log has no line for each message. It tells of failing deliveries itself.
      if (level || part === 'management' || threshold <= LEVELS.indexOf('DEBUG')) {
        this.#passedOn.add(part);
      } else this.#passedOn.delete(part);
    }
  }

  #openAppenders(): void {
    const { folder, parameters, logger } = this.#parts;
    this.#outputs = this.appenders.live.map(({ name, kind, pattern }) => {
      const layout = compileLayout(pattern);
      const output = outputOf(kind, join(folder, name, parameters.view.logFileName));
      let isFailing = false;
      return (entry) => {
        try {
          output(layout(entry), entry.time);
          isFailing = false;
        } catch (error) {
          if (!isFailing)
            logger.warn({ name, reason: messageOf(error) }, 'An appender cannot write');
          isFailing = true;
        }
      };
    });
  }
}
