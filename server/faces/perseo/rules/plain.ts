// Reads a plain rule. Throws an `InputError`. Its text and its `nosignal` are checked when compiled.
import type { Json } from '../../../../db/context-records.js';
import { NamedError } from '../../../context/errors.js';
import { isObject, type JsonObject } from '../../../context/ngsi/syntax.js';
import { InputError } from '../../../support/errors.js';
import type { Actions } from '../actions/index.js';
import type { Definition, Rule } from './rule.js';

const FIELDS = ['name', 'text', 'nosignal', 'action', 'description', 'misc'];
/** What reading a rule adds, here or in Perseo. It may be sent back, and is passed over. */
export const SHOWN_FIELDS = [
  ...['_id', 'service', 'subservice', 'VR', 'warning'],
  ...['timesFired', 'lastFired', 'lastError', 'lastErrorTime'],
];

export function ruleObject(given: unknown): JsonObject {
  if (!isObject(given)) throw new InputError('A rule must be a JSON object');
  return given;
}

export function readName(given: Json | undefined): string {
  if (given === undefined || given === null) throw new InputError('The name is missing');
  const name = typeof given === 'string' ? given.trim() : '';
  if (/^[\w-]{1,50}$/.test(name)) return name;
  throw new InputError('The name must be a string of 1 to 50 of A-Z, a-z, 0-9, _ and -');
}

/** Has a refusal say which of a request's rules it is about. */
export function amongMany<Result>(which: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InputError || error instanceof NamedError)) throw error;
    throw new InputError(`Rule ${which}: ${error.message}`);
  }
}

export interface ReadOptions {
  actions: Actions;
  /** The rule that it replaces. */
  before?: Rule;
  /** Perseo's core knows no actions, so there a rule may leave them as they are. */
  isActionOptional?: boolean;
}

export function readPlainRule(given: JsonObject, options: ReadOptions): Definition {
  const { actions, before, isActionOptional } = options;
  const name = readName(given.name);
  const other = Object.keys(given).find((key) => ![...FIELDS, ...SHOWN_FIELDS].includes(key));
  if (other !== undefined) throw new InputError(`A rule has no field "${other.slice(0, 100)}"`);
  const { description, misc } = given;
  const action = given.action ?? undefined;
  const common = { name, ...readCondition(given), description, misc };
  if (action === undefined && isActionOptional) {
    const kept = before?.actions ?? [];
    const warning = kept.length === 0 ? 'The rule has no action' : undefined;
    return { ...common, actions: kept, hasActionList: before?.hasActionList, warning };
  }
  const hasActionList = Array.isArray(action);
  return { ...common, actions: actions.read(action, before?.actions), hasActionList };
}

function readCondition(given: JsonObject): Pick<Definition, 'text' | 'nosignal'> {
  const [text, nosignal] = [given.text ?? '', given.nosignal ?? undefined];
  if (typeof text !== 'string') throw new InputError('The text must be a string');
  if (nosignal === undefined) {
    if (text.trim() === '') throw new InputError('The text is missing, and so is nosignal');
    return { text };
  }
  if (!isObject(nosignal)) throw new InputError('nosignal must be a JSON object');
  if (text.trim() !== '') throw new InputError('A rule has either a text or nosignal, not both');
  return { nosignal };
}
