/** Insertions and deletions only, so that a name with a word left out finds its whole form. */
export function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (const letter of a) {
    const next = [row[0]! + 1];
    for (let column = 0; column < b.length; column++) {
      next.push(
        letter === b[column] ? row[column]! : 1 + Math.min(row[column + 1]!, next[column]!),
      );
    }
    row = next;
  }
  return row[b.length]!;
}
