const SPELLING = '[0-9a-f]{2}(?:[:-]?[0-9a-f]{2}){5}';
const MAC = new RegExp(`^${SPELLING}$`, 'i');

/** A path that is a MAC and nothing else. */
export const MAC_PATH = new RegExp(`^/${SPELLING}$`, 'i');

/** The shortened MAC: 12 hex digits in lower case. */
export function parseMac(given: unknown): string | undefined {
  if (typeof given !== 'string' || !MAC.test(given)) return undefined;
  return given.replaceAll(/[:-]/g, '').toLowerCase();
}

/** The client whose permissions an entry has. It need not exist. */
export const endpointOf = (mac: string): string => `HOP${mac}`;
