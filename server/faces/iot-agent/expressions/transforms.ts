// A transform gets what the expression gives it, whatever the types say; a `TypeError` is a failure.
import { checkSize, sought } from './expression.js';

type Transform = (...given: never[]) => unknown;

const isoDate = (value: string | number): string => new Date(value).toISOString();

const TABLE: Record<string, Transform> = {
  jsonparse: (text: string) => JSON.parse(text) as unknown,
  jsonstringify: (value: unknown) => JSON.stringify(value),
  indexOf: (value: unknown, part: string) =>
    Array.isArray(value) ? value.indexOf(part) : String(value).indexOf(sought(part)),
  length: (value: unknown) => (Array.isArray(value) ? value : String(value)).length,
  trim: (value: unknown) => String(value).trim(),
  substr: (value: unknown, from: number, length?: number) => String(value).substr(from, length),
  split: (value: unknown, separator?: string) =>
    separator === undefined ? [String(value)] : String(value).split(sought(separator)),
  slice: (value: string | unknown[], from?: number, to?: number) => value.slice(from, to),
  touppercase: (value: unknown) => String(value).toUpperCase(),
  tolowercase: (value: unknown) => String(value).toLowerCase(),
  tostring: (value: number, radix?: number) => value.toString(radix),
  parseint: (text: string, radix?: number) => parseInt(text, radix),
  parsefloat: (text: string) => parseFloat(text),
  isnan: (value: number) => isNaN(value),
  isarray: (value: unknown) => Array.isArray(value),
  typeof: (value: unknown) => typeof value,
  round: Math.round,
  floor: Math.floor,
  ceil: Math.ceil,
  tofixed: (value: string, digits?: number) => finite(parseFloat(value)).toFixed(digits),
  gettime: (value: string | number) => new Date(value).getTime(),
  toisodate: isoDate,
  toisostring: isoDate,
  urlencode: encodeURI,
  urldecode: decodeURI,
  replacestr: (text: string, from: string, to: string) => text.replace(sought(from), () => to),
  replaceallstr: (text: string, from: string, to: unknown) => joined(text.split(sought(from)), to),
  lengtharray: (list: unknown) => asList(list).length,
  joinarrtostr: (list: unknown, separator: unknown = ',') => joined(asList(list), separator),
  concatarr: (list: unknown, more: unknown) => asList(list).concat(more),
  addreduce: (list: unknown) => asList(list).reduce((sum: number, one) => sum + Number(one), 0),
  hextostring: (hex: unknown) => Buffer.from(String(hex), 'hex').toString(),
  mapper: (value: unknown, values: unknown, choices: unknown) =>
    asList(choices)[asList(values).indexOf(value)],
  thmapper: (value: number, limits: unknown, choices: unknown) =>
    asList(choices)[asList(limits).findIndex((limit) => value <= (limit as number))],
};

export const TRANSFORMS: ReadonlyMap<string, Transform> = new Map(Object.entries(TABLE));

function asList(value: unknown): unknown[] {
  if (!Array.isArray(value)) throw new TypeError('a transform needs a list');
  return value;
}

function finite(number: number): number {
  if (!Number.isFinite(number)) throw new TypeError('a transform needs a number');
  return number;
}

/** The one step whose result can be the product of its operands' sizes. */
function joined(parts: unknown[], separator: unknown): string {
  const text = String(separator);
  checkSize(text.length * (parts.length - 1));
  return parts.join(text);
}
