import { comparePaths, formatPath, parsePath, type Path } from './path.js';

/** What one observation covers: a path, or the paths of an Observe-Composite. */
export interface Target {
  /** `/3303/0/5700`, or `composite:/1/0/1,/3/0/9`. This spelling is stored. */
  readonly key: string;
  readonly paths: readonly Path[];
  /** What the request names: the one path, or the root. */
  readonly path: Path;
  readonly isComposite: boolean;
}

const COMPOSITE = 'composite:';
const MAX_SHARED = 10_000;

// A fleet observes the same few paths on every device.
const shared = new Map<string, Target>();

export function pathTarget(path: Path): Target {
  return targetOfKey(formatPath(path));
}

/** The order of the paths, and repeats among them, make no difference. */
export function compositeTarget(paths: readonly Path[]): Target {
  const texts = new Set(paths.toSorted(comparePaths).map(formatPath));
  return targetOfKey(COMPOSITE + [...texts].join());
}

export function targetOfKey(key: string): Target {
  let target = shared.get(key);
  if (!target) {
    const isComposite = key.startsWith(COMPOSITE);
    const texts = key.slice(isComposite ? COMPOSITE.length : 0).split(',');
    const paths = texts.map((text) => parsePath(text)!);
    target = { key, paths, path: isComposite ? [] : paths[0]!, isComposite };
    if (shared.size < MAX_SHARED) shared.set(key, target);
  }
  return target;
}
