// From the lines that pino writes to those that are printed.
import { escaped } from '../support/logger.js';

const PLAIN = /^[^\s"=\\]+$/;
const LEVELS: Partial<Record<number, string>> = {
  10: 'TRACE',
  20: 'DEBUG',
  30: 'INFO',
  40: 'WARN',
  50: 'ERROR',
  60: 'FATAL',
};
const NO_DETAILS = ['level', 'time', 'msg', 'pid', 'hostname'];

interface Entry {
  level: number;
  time: number;
  msg?: string;
  err?: { stack?: unknown } | null;
}

/** JSON itself lets the controls from U+007F on through. */
export function jsonLine(line: string): string {
  return `${escaped(line.trimEnd())}\n`;
}

/** One line for people. Only a stack takes more, and those are indented. */
export function readableLine(line: string): string {
  const entry = JSON.parse(line) as Entry;
  const { level, time, msg = '', err } = entry;
  const stack = typeof err?.stack === 'string' && err.stack ? err.stack.split('\n') : [];
  const details = Object.entries(entry)
    .filter(([key]) => !NO_DETAILS.includes(key) && (key !== 'err' || stack.length === 0))
    .map(([key, value]: [string, unknown]) => {
      const isPlain = typeof value === 'string' && PLAIN.test(value);
      return `${key}=${isPlain ? value : JSON.stringify(value)}`;
    });
  const head = [new Date(time).toISOString(), (LEVELS[level] ?? '').padEnd(5), msg, ...details];
  const lines = [head.join(' '), ...stack.map((frame) => `    ${frame}`)];
  return `${lines.map(escaped).join('\n')}\n`;
}
