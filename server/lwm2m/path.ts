/** Object, instance, resource and resource instance, as far as they are named. Empty is the root. */
export type Path = readonly number[];

export const MAX_ID = 65535;
export const MAX_PATH_DEPTH = 4;

/** Reads `/3/0/9`, with or without its outer slashes. Gives `undefined` for anything else. */
export function parsePath(text: string): Path | undefined {
  const inner = text.slice(text.startsWith('/') ? 1 : 0, text.endsWith('/') ? -1 : undefined);
  if (inner === '') return [];
  const segments = inner.split('/', MAX_PATH_DEPTH + 1);
  if (segments.length > MAX_PATH_DEPTH) return undefined;
  const path = segments.map((segment) => (/^\d{1,5}$/.test(segment) ? Number(segment) : NaN));
  return path.every((id) => id <= MAX_ID) ? path : undefined;
}

export function formatPath(path: Path): string {
  return `/${path.join('/')}`;
}

/** Whether `path` is `ancestor` itself or lies below it. */
export function isWithin(path: Path, ancestor: Path): boolean {
  return ancestor.every((id, depth) => path[depth] === id);
}

/** Orders by id at each depth, an ancestor first. */
export function comparePaths(a: Path, b: Path): number {
  for (let depth = 0; depth < MAX_PATH_DEPTH; depth++) {
    const difference = (a[depth] ?? -1) - (b[depth] ?? -1);
    if (difference !== 0) return difference;
  }
  return 0;
}
