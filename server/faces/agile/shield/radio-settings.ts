import {
  BOOLEAN,
  type Dictionary,
  matching,
  oneOf,
  readOption,
  readOptions,
  type Rule,
  textOf,
  unknownOption,
} from './options.js';

/** With their defaults, and without keys: no radio will ever need one. */
export type RadioSettings = Readonly<Record<string, string | number | boolean>>;

type Range = readonly [min: number, max: number];

const baudrate = oneOf(600, 1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200);

const hexBytes = (count: number): Rule<string> =>
  matching(new RegExp(`^[0-9a-f]{${2 * count}}$`, 'i'), `a string of ${2 * count} hex digits`);

function digitsWithin(unit: string, ...ranges: Range[]): Rule<string> {
  return {
    expected: `${ranges.map(([min, max]) => `from ${min} to ${max}`).join(' or ')} (${unit})`,
    read(given) {
      const text = textOf(given) ?? '';
      const number = /^-?\d+$/.test(text) ? Number(text) : NaN;
      return ranges.some(([min, max]) => number >= min && number <= max) ? `${number}` : undefined;
    },
  };
}

const AT_COMMAND = /^[a-z][a-z0-9]$/i;
const AT_PARAMETER = matching(/^[0-9a-f]{0,64}$/i, 'a string of up to 64 hex digits');
/** The link key and the network key. */
const AT_KEYS = ['KY', 'NK'];

export function xbeeSettings(given: Dictionary): RadioSettings {
  const settings: Record<string, string | number | boolean> = { baudrate: 9600, apiMode2: false };
  for (const [name, variant] of Object.entries(given)) {
    if (name === 'baudrate') settings[name] = readOption(name, variant, baudrate);
    else if (name === 'apiMode2') settings[name] = readOption(name, variant, BOOLEAN);
    else if (AT_COMMAND.test(name)) {
      const parameter = readOption(name, variant, AT_PARAMETER);
      if (!AT_KEYS.includes(name.toUpperCase())) settings[name.toUpperCase()] = parameter;
    } else throw unknownOption(name, ['baudrate', 'apiMode2', 'two-letter AT commands']);
  }
  return settings;
}

const LORA_RULES = {
  baudrate,
  save: BOOLEAN,
  mode: oneOf('LoRaWAN', 'LoRa'),
  join: oneOf('OTAA', 'ABP'),
  deveui: hexBytes(8),
  appeui: hexBytes(8),
  appkey: hexBytes(16),
  devaddr: hexBytes(4),
  nwkskey: hexBytes(16),
  appskey: hexBytes(16),
  freq: digitsWithin('Hz', [433_050_000, 434_790_000], [863_000_000, 870_000_000]),
  sf: oneOf('sf7', 'sf8', 'sf9', 'sf10', 'sf11', 'sf12'),
  cr: oneOf('4/5', '4/6', '4/7', '4/8'),
  bw: oneOf('125', '250', '500'),
  crc: oneOf('on', 'off'),
  pwr: digitsWithin('dBm', [-3, 15]),
};

const MODE_DEFAULTS = {
  LoRaWAN: { join: 'OTAA' },
  LoRa: { freq: '868100000', sf: 'sf12', cr: '4/5', bw: '125', crc: 'on', pwr: '13' },
};

export function loraSettings(given: Dictionary): RadioSettings {
  const { mode = 'LoRaWAN', ...options } = readOptions(given, LORA_RULES);
  const shown = Object.entries(options).filter(([name]) => !name.endsWith('key'));
  return {
    baudrate: 57_600,
    save: false,
    mode,
    ...MODE_DEFAULTS[mode],
    ...Object.fromEntries(shown),
  };
}
