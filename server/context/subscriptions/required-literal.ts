/** Text that each match of a regular expression has. */
export interface RequiredLiteral {
  /** Empty where none is known. */
  readonly text: string;
  /** It must stand at the very start. */
  readonly isAnchored: boolean;
}

const START = /^(\^?)(\.\*)?((?:[\w:@~,%!/-]|\\[^\w])*)(.*)$/s;

/** Looks only at the pattern's start, and gives less where it is not sure. */
export function requiredLiteral(pattern: string): RequiredLiteral {
  const [, anchor, skip, spelt, rest] = START.exec(pattern)!;
  const literal = spelt!.replace(/\\(.)/gs, '$1');
  // A repetition also reaches back over a group of flags, or an empty quotation.
  const isLastOptional = /^([*?{]|\+[*?{(\\]|\(\?|\\Q)/.test(rest!);
  const text = mayBranch(pattern) ? '' : literal.slice(0, isLastOptional ? -1 : undefined);
  return { text, isAnchored: text === '' || (anchor === '^' && !skip) };
}

/** Whether a `|` may stand outside all groups. */
function mayBranch(pattern: string): boolean {
  if (!pattern.includes('|')) return false;
  if (/\[|\\Q/.test(pattern)) return true;
  let depth = 0;
  for (const char of pattern.replace(/\\./gs, '')) {
    if (char === '|' && depth === 0) return true;
    if (char === '(') depth++;
    if (char === ')') depth--;
  }
  return false;
}
