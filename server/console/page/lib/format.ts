const UNITS: Record<string, string> = { Cel: '°C', cel: '°C', '/100': '%', lat: '°', lon: '°' };
const SPANS = [
  [86_400, 'd'],
  [3600, 'h'],
  [60, 'min'],
] as const;

export const count = (number: number): string => number.toLocaleString('en');

export const counted = (number: number, one: string, many = `${one}s`): string =>
  `${count(number)} ${number === 1 ? one : many}`;

export const unitText = (units = ''): string =>
  Object.hasOwn(UNITS, units) ? UNITS[units]! : units;

export const dateTime = (date: string | number): string =>
  new Date(date).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export function duration(seconds: number): string {
  const [size, unit] = SPANS.find(([size]) => seconds >= size) ?? [1, 's'];
  return `${Math.floor(seconds / size)} ${unit}`;
}

export function relative(date: string, now: number): string {
  const seconds = (now - Date.parse(date)) / 1000;
  if (Math.abs(seconds) < 5) return 'just now';
  return seconds > 0 ? `${duration(seconds)} ago` : `in ${duration(-seconds)}`;
}

export function bytes(size: number): string {
  if (size < 1024) return `${size} B`;
  return size < 2 ** 20 ? `${(size / 1024).toFixed(1)} KiB` : `${(size / 2 ** 20).toFixed(1)} MiB`;
}

/** `DECODE_ERROR` gives `Decode error`. */
export const words = (constant: string): string =>
  constant.charAt(0).toUpperCase() + constant.slice(1).toLowerCase().replace(/[_-]/g, ' ');

export const valueText = (value: unknown): string =>
  typeof value === 'string' ? value : JSON.stringify(value);

export const json = (value: unknown): string => JSON.stringify(value, undefined, 2);

/** Throws an error that names the field. */
export function parseJson(text: string, field: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${field} is not JSON: ${(error as Error).message}`, { cause: error });
  }
}

export const listIn = (text = ''): string[] =>
  text
    .split(/[,\n]/)
    .map((item) => item.trim())
    .filter(Boolean);
