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

/** What a terminal would act on, or a reader take for a line's end: controls, and marks of direction. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** Text that stays text in a line of a log. */
export const escaped = (text: string): string =>
  text.replace(UNSAFE, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
