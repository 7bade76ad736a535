import { parseList } from './setting-parsers.js';

/** In the order in which they start. */
export const FACE_NAMES = [
  'iot-agent',
  'orion',
  'sth',
  'quantumleap',
  'cygnus',
  'perseo',
  'url-manager',
  'agile',
] as const;

export type FaceName = (typeof FACE_NAMES)[number];

/** The keys of the settings that give a face a port of its own. */
export const FACE_PORTS = [
  ['iotaPort', 'iot-agent'],
  ['orionPort', 'orion'],
  ['sthPort', 'sth'],
  ['quantumleapPort', 'quantumleap'],
  ['cratePort', 'quantumleap'],
  ['cygnusPort', 'cygnus'],
  ['cygnusNotifyPort', 'cygnus'],
  ['perseoPort', 'perseo'],
  ['urlManagerPort', 'url-manager'],
] as const satisfies readonly [string, FaceName][];

/** The keys of the settings that have no effect without one of their faces. */
export const FACE_SETTINGS = [
  ...FACE_PORTS,
  ['orionUrl', 'iot-agent', 'perseo'],
  ['orionNgsi', 'iot-agent'],
  ['iotaProviderUrl', 'iot-agent'],
  ['dbusAddress', 'agile'],
] as const;

/** The settings of the actions of rules, which also take Perseo's prefix. */
export const CHANNEL_SETTING = /^(?:SCAMPI|PERSEO)_((?:SMTP|SMS|SMPP|TWITTER)_.*)$/;

export function parseFaces(text: string): FaceName[] | undefined {
  const words = parseList(text, (word) => {
    const name = word.toLowerCase().replaceAll('_', '-');
    return ['all', ...FACE_NAMES].find((known) => known === name);
  });
  return words && FACE_NAMES.filter((name) => words.includes(name) || words.includes('all'));
}
