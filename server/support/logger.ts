type Log = (details: object, message: string) => void;

/** The part of pino that Scampi uses. An error goes in `details.err`. */
export interface Logger {
  debug: Log;
  info: Log;
  warn: Log;
  error: Log;
  /** The lowest that is written, by pino's name for it. */
  level?: string;
}
