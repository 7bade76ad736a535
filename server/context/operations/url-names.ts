import { fitsName } from '../ngsi/syntax.js';

const percentEncoded = (character: string): string =>
  Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');

/**
 * The stored name of an attribute that a URL names. `Battery%20Level` arrives decoded, with a space
 * that no name can hold, and so means the name that is stored in its encoded form.
 */
export const attributeInUrl = (decoded: string): string =>
  [...decoded].map((one) => (fitsName(one) ? one : percentEncoded(one))).join('');
