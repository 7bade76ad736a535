import type { Json } from '../../../../db/context-records.js';
import { fillLine, hasMacro, partsOf, type Values } from '../../../context/substitution.js';
import { InputError } from '../../../support/errors.js';
import { requiredText } from './reading.js';

const MAX_RECIPIENTS = 100;
const MAX_LENGTH = 600;

export interface RecipientForm {
  separator: RegExp;
  /** Ends the sentence "… is not". */
  expected: string;
  fits: (text: string) => boolean;
}

/** Split before any value is filled in, so that none can add a recipient. */
function split(to: string, { separator }: RecipientForm): string[] {
  const items = [''];
  partsOf(to).forEach((part, at) => {
    const [first, ...more] = at % 2 === 0 ? part.split(separator) : [`\${${part}}`];
    items.push(items.pop()! + first!, ...more);
  });
  return items.map((one) => one.trim()).filter(Boolean);
}

const misfit = (text: string, { expected }: RecipientForm): InputError =>
  new InputError(`The recipient ${JSON.stringify(text.slice(0, 100))} is not ${expected}`);

export function checkRecipients(to: Json | undefined, form: RecipientForm): void {
  const items = split(requiredText(to, 'to'), form);
  if (items.length === 0 || items.length > MAX_RECIPIENTS) {
    throw new InputError(`to must have 1 to ${MAX_RECIPIENTS} recipients`);
  }
  const wrong = items.find((one) => !hasMacro(one) && !form.fits(one));
  if (wrong) throw misfit(wrong, form);
}

/**
 * Throws where none is valid. One that a value has spoilt stays among valid ones: its delivery is
 * then dead with its reason, and the others still get theirs.
 */
export function recipientsOf(to: Json | undefined, values: Values, form: RecipientForm): string[] {
  const all = split(requiredText(to, 'to'), form).map((one) => fillLine(one, values).trim());
  const cut = all.map((one) => one.slice(0, MAX_LENGTH));
  if (!cut.some(form.fits)) throw misfit(cut[0]!, form);
  return [...new Set(cut)];
}
