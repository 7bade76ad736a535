// The `filter` of an update: the parameters of an entity query.
import type { Json } from '../../../../db/context-records.js';
import { compileExpression, type Expression } from '../../../context/filters/expression.js';
import { compileSelectors, type Selector } from '../../../context/selector.js';
import { fillText, hasMacro, partsOf, type Values } from '../../../context/substitution.js';
import { InputError } from '../../../support/errors.js';
import { objectOf, requiredText } from './reading.js';

export type Filter = Expression & Selector;

const KEYS = 'id idPattern type typePattern q mq georel geometry coords'.split(' ');
const MAX_SELECTORS = 1000;

/** Throws for what no values can mend. */
export function readFilter(given: Json): Filter {
  const pairs = Object.entries(objectOf(given, 'filter', KEYS)).map(
    ([key, value]) => [key, requiredText(value, `filter.${key}`)] as const,
  );
  if (pairs.length === 0) throw new InputError('filter is empty');
  const filter: Filter = Object.fromEntries(pairs);
  if ((filter.id && filter.idPattern) || (filter.type && filter.typePattern)) {
    throw new InputError('filter takes a list or a pattern, not both');
  }
  if (!pairs.some(([, text]) => hasMacro(text))) check(filter);
  return filter;
}

/** Throws where a value would change what the filter asks. */
export function fillFilter(filter: Filter, values: Values): Filter {
  const filled = Object.fromEntries(
    Object.entries(filter).map(([key, text]: [string, string]) => [
      key,
      fillOne(key, text, values),
    ]),
  );
  check(filled);
  return filled;
}

export function selectorsOf({ id, idPattern, type, typePattern }: Filter): Selector[] {
  const [ids, types] = [id?.split(',') ?? [undefined], type?.split(',') ?? [undefined]];
  if (ids.length * types.length > MAX_SELECTORS) {
    throw new InputError(`filter may have ${MAX_SELECTORS} pairs of id and type`);
  }
  return ids.flatMap((id) => types.map((type) => ({ id, idPattern, type, typePattern })));
}

function check(filter: Filter): void {
  compileSelectors(selectorsOf(filter));
  compileExpression(filter);
}

const asPattern = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

function fillOne(key: string, template: string, values: Values): string {
  let before = '';
  const filled = partsOf(template).map((part, at) => {
    if (at % 2 === 0) {
      before += part;
      return part;
    }
    const text = fillText(`\${${part}}`, values);
    // An empty one would match every entity.
    if (text === '' || syntaxOf(key, before)?.test(text)) {
      throw new InputError(`The value of ${part} would change what filter.${key} asks`);
    }
    return key.endsWith('Pattern') || /~=[^;]*$/.test(before) ? asPattern(text) : text;
  });
  return filled.join('');
}

/** What has a meaning at the place after `before`. */
function syntaxOf(key: string, before: string): RegExp | undefined {
  if (key === 'id' || key === 'type') return /,/;
  if (key === 'georel') return /;/;
  if (key !== 'q' && key !== 'mq') return undefined;
  const isQuoted = before.split("'").length % 2 === 0;
  if (isQuoted) return /'/;
  return /[=<>:][^;]*$/.test(before) ? /[';,=<>~]|\.\./ : /[';,=<>~!:.]/;
}
