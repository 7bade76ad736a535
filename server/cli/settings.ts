import { join, resolve } from 'node:path';
import { editDistance } from '../support/edit-distance.js';
import { StartupError } from '../support/errors.js';
import { CHANNEL_SETTING, FACE_SETTINGS, parseFaces } from './face-settings.js';
import { readSettingsFile } from './settings-file.js';
import { NEEDS, type Setting, SETTINGS } from './settings-table.js';

type Table = typeof SETTINGS;
type Parsed<Key extends keyof Table> = NonNullable<ReturnType<Table[Key]['parse']>>;
type KeyWithDefault = {
  [Key in keyof Table]: Table[Key] extends { default: string } ? Key : never;
}[keyof Table];

/** The checked settings of the table. `dataDir` is absolute. */
export type Settings = { [Key in KeyWithDefault]: Parsed<Key> } & {
  [Key in Exclude<keyof Table, KeyWithDefault>]?: Parsed<Key>;
} & {
  /** What is probably a mistake, but does not stop the start. */
  warnings: string[];
};

interface Given {
  text: string;
  /** The name, and its place where that is the file. */
  label: string;
}

const MAX_SHOWN_LENGTH = 100;
const KNOWN_NAMES = Object.values(SETTINGS).map(({ name }) => name);

/** Reads the environment, and `.env` in `cwd` for what the environment does not set. */
export function loadSettings(env: NodeJS.ProcessEnv, cwd: string): Settings {
  const { given: spelt, warnings } = gather(env, join(cwd, '.env'));
  const given = underOwnNames(spelt);
  for (const [name, { label }] of given) {
    if (KNOWN_NAMES.includes(name)) continue;
    warnings.push(`${label} is not a setting, and is ignored; the nearest is ${nearestName(name)}`);
  }
  return { ...check(given, cwd), warnings };
}

/** Reads nothing but what a program gives. There an unknown name is a fault, and no warning. */
export function settingsFrom(values: Readonly<Record<string, unknown>>, cwd: string): Settings {
  const given = new Map<string, Given>();
  for (const [name, value] of Object.entries(values)) {
    if (!KNOWN_NAMES.includes(ownName(name))) {
      throw new StartupError(`${name} is not a setting; the nearest is ${nearestName(name)}`);
    }
    if (value === undefined) continue;
    if (typeof value !== 'string' && typeof value !== 'number') {
      throw new StartupError(`${name} must be given as a string or a number`);
    }
    given.set(name, { text: String(value), label: name });
  }
  return { ...check(underOwnNames(given), cwd), warnings: [] };
}

function check(given: ReadonlyMap<string, Given>, cwd: string): Omit<Settings, 'warnings'> {
  const entries = Object.entries<Setting<unknown>>(SETTINGS)
    .map(([key, setting]) => [key, parseSetting(setting, given.get(setting.name))] as const)
    .filter(([, value]) => value !== undefined);
  const values = Object.fromEntries(entries) as Omit<Settings, 'warnings'>;
  for (const [key, needed] of NEEDS) {
    if (key in values && !(needed in values)) {
      throw new StartupError(
        `${SETTINGS[key].name} needs ${SETTINGS[needed].name}; set both, or neither`,
      );
    }
  }
  const channelKeys = (Object.keys(SETTINGS) as (keyof Table)[]).filter((key) =>
    CHANNEL_SETTING.test(SETTINGS[key].name),
  );
  const ofFaces = [...FACE_SETTINGS, ...channelKeys.map((key) => [key, 'perseo'] as const)];
  for (const [key, ...faces] of ofFaces) {
    if (key in values && !faces.some((face) => values.faces.includes(face))) {
      const needed = faces.join(' or ');
      throw new StartupError(`${SETTINGS[key].name} needs ${needed} in SCAMPI_FACES; add it there`);
    }
  }
  if (values.orionUrl && values.faces.includes('iot-agent') && !values.iotaProviderUrl) {
    throw new StartupError('SCAMPI_ORION_URL needs SCAMPI_IOTA_PROVIDER_URL; set both, or neither');
  }
  return { ...values, dataDir: resolve(cwd, values.dataDir) };
}

function gather(
  env: NodeJS.ProcessEnv,
  file: string,
): { given: Map<string, Given>; warnings: string[] } {
  const given = new Map<string, Given>();
  const warnings: string[] = [];
  for (const { name, value, line } of readSettingsFile(file)) {
    const label = `${name} in line ${line} of ${file}`;
    const earlier = given.get(name);
    if (earlier && earlier.text !== value) warnings.push(`${label} replaces an earlier line`);
    given.set(name, { text: value, label });
  }
  for (const [name, text] of Object.entries(env)) {
    if (text !== undefined && /^(SCAMPI|PERSEO)_/i.test(name))
      given.set(name, { text, label: name });
  }
  return { given, warnings };
}

/** Perseo spells the password of SMTP as `AUTH_PATH` too. */
function ownName(name: string): string {
  const rest = CHANNEL_SETTING.exec(name)?.[1];
  return rest ? `SCAMPI_${rest.replace(/^SMTP_AUTH_PATH$/, 'SMTP_AUTH_PASS')}` : name;
}

/** Our own spelling wins. A `PERSEO_` variable may be another program's, and then is passed over. */
function underOwnNames(spelt: ReadonlyMap<string, Given>): Map<string, Given> {
  const hasPerseo = parseFaces(spelt.get(SETTINGS.faces.name)?.text ?? '')?.includes('perseo');
  const given = new Map<string, Given>();
  for (const [name, entry] of spelt) {
    const own = ownName(name);
    // Kubernetes gives a service such as perseo-smtp the variable PERSEO_SMTP_PORT=tcp://….
    const isOurs = hasPerseo && KNOWN_NAMES.includes(own) && !entry.text.startsWith('tcp://');
    if (/^PERSEO_/i.test(name) && !isOurs) continue;
    if (!given.get(own)?.text || (own === name && entry.text)) given.set(own, entry);
  }
  return given;
}

function parseSetting(setting: Setting<unknown>, given: Given | undefined): unknown {
  const text = (setting.untrimmed ? given?.text : given?.text.trim()) ?? '';
  if (!given || (text === '' && !setting.emptyIsValue)) {
    return setting.default === undefined ? undefined : setting.parse(setting.default);
  }
  const value = setting.parse(text);
  if (value !== undefined) return value;
  const shown = setting.secret ? '' : `, not ${JSON.stringify(text.slice(0, MAX_SHOWN_LENGTH))}`;
  throw new StartupError(`${given.label} must be ${setting.expected}${shown}`);
}

function nearestName(name: string): string {
  const distances = KNOWN_NAMES.map((known) => editDistance(name.toUpperCase(), known));
  return KNOWN_NAMES[distances.indexOf(Math.min(...distances))]!;
}
