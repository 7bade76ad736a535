export const isGlob = (text: string): boolean => /[*?]/.test(text);

/**
 * Whether a glob matches the whole text: `*` is any run of characters, and `?` is one. A regular
 * expression could take exponential time here.
 */
export function matchesGlob(glob: string, text: string): boolean {
  // Most are a prefix, and are tried on a whole fleet.
  if (/^[^*?]*\*$/.test(glob)) return text.startsWith(glob.slice(0, -1));
  const wanted = [...glob];
  const given = [...text];
  let at = 0;
  // Where to go on, should what follows the last `*` not match.
  let retry: [at: number, index: number] | undefined;
  for (let index = 0; index < given.length;) {
    if (wanted[at] === '*') retry = [++at, index + 1];
    else if (wanted[at] === '?' || wanted[at] === given[index]) [at, index] = [at + 1, index + 1];
    else if (!retry) return false;
    else [at, index] = [retry[0], retry[1]++];
  }
  return wanted.slice(at).every((character) => character === '*');
}
