/** The names of the nodes just below `parent` that lead to one of the paths. */
export function childrenAmong(paths: readonly string[], parent: string): string[] {
  const prefix = parent === '/' ? parent : `${parent}/`;
  const below = paths.filter((path) => path.startsWith(prefix));
  return [...new Set(below.map((path) => path.slice(prefix.length).split('/')[0]!))];
}
