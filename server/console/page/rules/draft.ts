// Between a rule and the text fields of its form.
import { json, parseJson, valueText } from '../lib/format.js';
import type { Fields } from '../ui/form.js';
import { type Draft, kindOf, type Rule } from './rule.js';

export function fieldsOfRule(rule: Rule): Fields {
  const { name, description, text, nosignal, action, VR } = rule;
  return {
    name,
    kind: kindOf(rule),
    description: valueText(description ?? ''),
    text,
    nosignal: nosignal && json(nosignal),
    action: action && json(action),
    visual: VR && json({ ...VR, name: undefined }),
  };
}

/**
 * Throws an error that names the field.
 * @param stored gives what the form cannot hold: `misc`, and a description that is no text
 */
export function draftOf(fields: Fields, stored?: Rule): Draft {
  const { name = '', kind, description = '', text = '' } = fields;
  if (kind === 'visual') {
    const visual = parseJson(fields.visual ?? '', 'The visual rule') as { cards?: unknown } | null;
    if (!Array.isArray(visual?.cards)) throw new Error('The visual rule needs an array "cards"');
    return { ...visual, name };
  }
  const isDescriptionKept = description === oneLine(valueText(stored?.description ?? ''));
  return {
    name,
    description: isDescriptionKept ? stored?.description : description || undefined,
    misc: stored?.misc,
    ...(kind === 'nosignal'
      ? { nosignal: parseJson(fields.nosignal ?? '', 'The silence') }
      : { text }),
    action: parseJson(fields.action ?? '', 'The action'),
  };
}

/** As an input holds it. */
const oneLine = (text: string): string => text.replace(/[\r\n]/g, '');
