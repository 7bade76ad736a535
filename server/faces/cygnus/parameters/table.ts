// The parameters that exist, and what each may be.
import { isIP } from 'node:net';
import { MAX_BULK_MESSAGES } from '../../../../workers/delivery/lane.js';
import { parseService, parseServicePath } from '../../../context/tenancy.js';
import { invalidValue, unsupported } from '../errors.js';

export type SinkKind = 'postgresql' | 'mysql' | 'file';

export interface Parameter {
  /** Gives the value as it is stored, or throws. */
  read: (text: string, name: string) => string;
  byDefault?: string;
  /** Only such a sink has it. */
  kind?: SinkKind;
}

const KIND_OF_CLASS = new Map<string, SinkKind>([
  ['NGSIPostgreSQLSink', 'postgresql'],
  ['NGSIMySQLSink', 'mysql'],
  ['NGSIFileSink', 'file'],
]);

export const kindOf = (type: string): SinkKind | undefined =>
  KIND_OF_CLASS.get(type.split('.').at(-1)!);

export const SINK_NAME = /^[\w-]{1,64}$/;

export const isHost = (text: string): boolean => isIP(text) > 0 || /^\w[\w.-]{0,252}$/.test(text);

function reader(expected: string, read: (text: string) => string | false): Parameter['read'] {
  return (text, name) => {
    const value = read(text.trim());
    if (value === false) throw invalidValue(`${name} must be ${expected}`);
    return value;
  };
}

const matching = (pattern: RegExp, expected: string): Parameter['read'] =>
  reader(expected, (text) => pattern.test(text) && text);

/** The first is the default. */
const oneOf = (...words: string[]): Parameter => ({
  byDefault: words[0],
  read: reader(
    `one of ${words.join(', ')}`,
    (text) => words.find((word) => word === text.toLowerCase()) ?? false,
  ),
});

const upTo = (most: number, byDefault: number): Parameter => ({
  byDefault: String(byDefault),
  read: reader(
    `a whole number from 1 to ${most}`,
    (text) => /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most && `${Number(text)}`,
  ),
});

const readName = matching(/^\P{Cc}{1,128}$/u, 'up to 128 characters');

function readPassword(text: string, name: string): string {
  if (/^[^\0]{0,1024}$/.test(text)) return text;
  throw invalidValue(`${name} must be up to 1024 characters, with no NUL`);
}

function readType(text: string): string {
  if (kindOf(text.trim())) return text.trim();
  const known = [...KIND_OF_CLASS.keys()].join(', ');
  throw unsupported('SINK', `The sink ${text} is not supported; there are ${known}`);
}

const readHost = reader('a host name or an IP address', (text) => isHost(text) && text);

const database = (kind: SinkKind, port: number, user: string): Record<string, Parameter> => ({
  [`${kind}_host`]: { kind, byDefault: 'localhost', read: readHost },
  [`${kind}_port`]: { kind, ...upTo(65_535, port) },
  [`${kind}_username`]: { kind, byDefault: user, read: readName },
  [`${kind}_password`]: { kind, read: readPassword },
});

const table = (rows: Record<string, Parameter>): ReadonlyMap<string, Parameter> =>
  new Map(Object.entries(rows));

/** Under `sinks.{name}.` */
export const SINK_PARAMETERS = table({
  type: { read: readType },
  ...database('postgresql', 5432, 'postgres'),
  postgresql_database: { kind: 'postgresql', byDefault: 'postgres', read: readName },
  ...database('mysql', 3306, 'root'),
  file_format: { kind: 'file', ...oneOf('jsonl', 'csv') },
  data_model: oneOf('dm-by-entity', 'dm-by-entity-type', 'dm-by-service-path'),
  attr_persistence: oneOf('row', 'column'),
  enable_grouping: oneOf('true', 'false'),
  enable_name_mappings: oneOf('true', 'false'),
  batch_size: upTo(MAX_BULK_MESSAGES, 1),
  batch_timeout: upTo(3600, 30),
});

export const DEFAULT_SERVICE_KEY = 'sources.http-source.handler.default_service';
export const DEFAULT_PATH_KEY = `${DEFAULT_SERVICE_KEY}_path`;

const AGENT_PARAMETERS = table({
  [DEFAULT_SERVICE_KEY]: { read: (text) => parseService(text.trim()) },
  [DEFAULT_PATH_KEY]: { read: (text) => parseServicePath(text.trim()) },
  sinks: {
    read: reader('names of up to 64 of A-Za-z0-9_-, with spaces between', (text) => {
      const names = [...new Set(text.match(/\S+/g))];
      return names.every((name) => SINK_NAME.test(name)) && names.join(' ');
    }),
  },
});

export const INSTANCE_PARAMETERS = table({
  AGENT_NAME: { byDefault: 'cygnus-ngsi', read: matching(SINK_NAME, 'up to 64 of A-Za-z0-9_-') },
  LOGFILE_NAME: {
    byDefault: 'cygnus.log',
    read: matching(/^\w[\w.-]{0,99}$/, 'a bare file name, of up to 100 of A-Za-z0-9_.-'),
  },
});

/** The sink and its own parameter, of a key without the agent's name. */
export function splitSinkKey(key: string): { sink: string; own: string } | undefined {
  const [, sink = '', own = ''] = /^sinks\.([^.]+)\.(\w+)$/.exec(key) ?? [];
  return SINK_NAME.test(sink) ? { sink, own } : undefined;
}

export function agentParameter(key: string): Parameter | undefined {
  return AGENT_PARAMETERS.get(key) ?? SINK_PARAMETERS.get(splitSinkKey(key)?.own ?? '');
}
