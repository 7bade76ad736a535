// log4j's PatternLayout.
import { isoMilliseconds } from '../../../support/dates.js';
import { escaped } from '../../../support/logger.js';
import { unsupported } from '../errors.js';

/** What a line is about. */
export interface About {
  readonly correlator?: string;
  readonly service?: string;
  readonly servicePath?: string;
}

export interface Entry {
  time: number;
  level: string;
  logger: string;
  message: string;
  about: About;
}

export type Layout = (entry: Entry) => string;

const CONVERSIONS = new Map<string, Layout>([
  ['d', ({ time }) => isoMilliseconds(time).replace('T', ' ').replace('.', ',').slice(0, -1)],
  ['p', ({ level }) => level],
  ['c', ({ logger }) => logger],
  ['m', ({ message }) => escaped(message)],
  ['n', () => '\n'],
  ['%', () => '%'],
  ['X{correlatorId}', ({ about }) => escaped(about.correlator ?? '')],
  ['X{service}', ({ about }) => escaped(about.service ?? '')],
  ['X{subservice}', ({ about }) => escaped(about.servicePath ?? '')],
]);

const PIECE = /[^%]+|%(-?)(\d{0,3})(?:\.([1-9]\d{0,2}))?([a-z](?:\{[^}]*\})?|.?)/gis;

/** Throws for a conversion that it does not know. */
export function compileLayout(pattern: string): Layout {
  const pieces = [...pattern.matchAll(PIECE)].map(([text, minus, least, most, name]): Layout => {
    if (name === undefined) return () => text;
    const convert = CONVERSIONS.get(name);
    if (!convert) {
      const known = [...CONVERSIONS.keys()].map((one) => `%${one}`).join(', ');
      throw unsupported('APPENDER', `The pattern ${text} is not supported; there are ${known}`);
    }
    return (entry) => {
      // As in log4j, it is the start that is cut off.
      const cut = convert(entry).slice(most ? -Number(most) : 0);
      return minus ? cut.padEnd(Number(least)) : cut.padStart(Number(least));
    };
  });
  return (entry) => pieces.map((piece) => piece(entry)).join('');
}
