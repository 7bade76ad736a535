import type { Place } from './model.js';

const PREFIX = 'org.eclipse.agail.';
const EITHER_PREFIX = /^(?:org\.eclipse\.agail|iot\.agile)\./;

export interface Declaration {
  name: string;
  kind: 'named' | 'object';
  /** Of an enum of the model itself. */
  enumAt?: Place;
}

/** The names at the top level of a model, and those that every model knows. */
export type Names = ReadonlyMap<string, Declaration>;

/** AGILE's models use both prefixes, and put them before the names of types too. */
export function findName(names: Names, name: string): Declaration | undefined {
  const exact = names.get(name);
  if (exact || !EITHER_PREFIX.test(name)) return exact;
  const bare = name.replace(EITHER_PREFIX, '');
  return names.get(PREFIX + bare) ?? names.get(bare);
}
