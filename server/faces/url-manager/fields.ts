import { InputError } from '../../support/errors.js';
import { parseUrl } from '../../support/url.js';
import { parseMac } from './mac.js';

export const MAX_URL_LENGTH = 2048;

export interface GivenEntry {
  mac?: unknown;
  external_url?: unknown;
}

type Faults = Partial<Record<keyof GivenEntry, string>>;

/** All that is wrong with the fields of a body. */
export class FieldsError extends InputError {
  readonly causes: Record<string, string[]>;

  constructor(faults: Faults) {
    super('Some fields are wrong');
    const found = Object.entries(faults).filter(([, cause]) => cause);
    this.causes = Object.fromEntries(found.map(([field, cause]) => [field, [cause]]));
  }
}

/** Throws a `FieldsError`. */
export function readNewEntry(
  given: GivenEntry,
  isTaken: (mac: string) => boolean,
): { mac: string; url: string } {
  const mac = parseMac(given.mac);
  const taken = mac && isTaken(mac) ? 'A device with this mac already exists.' : undefined;
  check({ mac: macFault(given.mac) ?? taken, external_url: targetFault(given.external_url) });
  return { mac: mac!, url: given.external_url as string };
}

/** Throws a `FieldsError`. */
export function readNewTarget(given: GivenEntry, mac: string): string {
  const isSame = given.mac === undefined || parseMac(given.mac) === mac;
  check({
    mac: isSame ? undefined : (macFault(given.mac) ?? 'This field cannot be changed.'),
    external_url: targetFault(given.external_url),
  });
  return given.external_url as string;
}

function check(faults: Faults): void {
  if (faults.mac ?? faults.external_url) throw new FieldsError(faults);
}

function absence(value: unknown): string | undefined {
  if (value === undefined) return 'This field is required.';
  return value === null || value === '' ? 'This field may not be blank.' : undefined;
}

const macFault = (value: unknown): string | undefined =>
  absence(value) ?? (parseMac(value) ? undefined : 'Enter 12 hexadecimal digits.');

const targetFault = (value: unknown): string | undefined =>
  absence(value) ?? (isTarget(value) ? undefined : 'Enter a valid URL.');

/** `URL` mends much, such as `http:a.org` and a backslash. But the text goes out as it is. */
function isTarget(value: unknown): boolean {
  if (typeof value !== 'string' || value.length > 2 * MAX_URL_LENGTH) return false;
  return (
    [...value].length <= MAX_URL_LENGTH &&
    /^https?:\/\/[^/?#@\\]+([/?#]|$)/i.test(value) &&
    !/[\s\p{Control}\p{Surrogate}]/u.test(value) &&
    !!parseUrl(value)?.hostname
  );
}
