import { fitsName } from './syntax.js';

/** Each byte as `%XX`. */
export function escaped(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** Percent-encodes what no name can hold. A name that is encoded already stays as it is. */
export function ngsiName(name: string): string {
  return fitsName(name)
    ? name
    : [...name].map((one) => (fitsName(one) ? one : escaped(one))).join('');
}
