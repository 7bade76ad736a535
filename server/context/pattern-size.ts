const TOKEN = new RegExp(
  [
    String.raw`\\Q(?<quoted>.*?)(?:\\E|$)`,
    String.raw`(?<flags>\(\?[-a-zA-Z]*\))`,
    String.raw`\{(?<least>\d+)(?:,(?<most>\d*))?\}`,
    String.raw`(?<set>\[\^?\]?(?:\[:\^?[a-z]+:\]|\\.|[^\]\\])*\]|\\[pP](?:\{[^}]*\}|.))`,
    String.raw`\\x\{[^}]*\}|\\.|.`,
  ].join('|'),
  'gs',
);

/** To compile these, RE2 copies a table of Unicode, or folds the case of each character of a range. */
const UNICODE_CLASS = { sign: /\\[pP]/g, size: 10 };
const FOLDED_RANGE = { sign: /-(?:[\u0250-\uffff]|\\x\{)/g, size: 200 };

/**
 * About how many instructions a regular expression has once its counted repeats are written out.
 * It is told from the text, as compiling a large one would itself take seconds.
 */
export function patternSize(pattern: string): number {
  const isFolded = /\(\?[a-zA-Z]*i/.test(pattern);
  const costly = isFolded ? [UNICODE_CLASS, FOLDED_RANGE] : [UNICODE_CLASS];
  const groupStarts: number[] = [];
  let size = 0;
  /** The size of what a repeat would now apply to. */
  let last = 0;
  for (const { 0: token, groups } of pattern.matchAll(TOKEN)) {
    const { quoted, flags, least, most, set } = groups!;
    if (flags || quoted === '') continue;
    if (least) {
      const times = Math.min(Math.max(Number(most || least), 1), Number.MAX_SAFE_INTEGER);
      // Each repeat that may be left out needs a branch.
      const repeated = last * times + Math.max(times - Number(least), 0);
      size += repeated - last;
      last = repeated;
      if (size > Number.MAX_SAFE_INTEGER) return size;
    } else if (token === '(') {
      groupStarts.push(size++);
    } else if (token === ')') {
      last = ++size - (groupStarts.pop() ?? 0);
    } else if ('*+?'.includes(token)) {
      size++;
      last++;
    } else {
      last = 1;
      for (const one of set ? costly : []) last += one.size * (token.match(one.sign)?.length ?? 0);
      size += quoted?.length ?? last;
    }
  }
  return size;
}
