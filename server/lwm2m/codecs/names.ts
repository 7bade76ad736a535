import { formatPath, isWithin, parsePath, type Path } from '../path.js';
import { type CodecContext, CodecError, excerpt } from './codec.js';

const MAX_NAME_CHARACTERS = 512;

export function withRoot(path: Path, rootPath: string): string {
  if (rootPath === '/') return formatPath(path);
  return path.length === 0 ? rootPath : rootPath + formatPath(path);
}

export function withoutRoot(name: string, rootPath: string): string {
  if (rootPath === '/') return name;
  const absolute = name.startsWith('/') ? name : `/${name}`;
  return `${absolute}/`.startsWith(`${rootPath}/`) ? absolute.slice(rootPath.length) : name;
}

/**
 * The path of a record: its base name and its name, joined (RFC 8428 §4.5.1). Where that is no
 * resource of the request, a missing or doubled separator is mended.
 */
export function resolveName(base: string, name: string, context: CodecContext): Path {
  if (base.length + name.length > MAX_NAME_CHARACTERS) {
    throw new CodecError(`a name is longer than ${MAX_NAME_CHARACTERS} characters`);
  }
  const plain = parsePath(withoutRoot(base + name, context.rootPath));
  if (plain && isAskedResource(plain, context)) return plain;
  // A full path means itself, even where it would also fit below the request's.
  const isFull = base === '' && name.startsWith('/') && plain !== undefined && plain.length >= 3;
  const mended = isFull ? undefined : below(base || formatPath(context.path), name, context);
  if (mended && isAskedResource(mended, context)) return mended;
  const path = plain ?? mended;
  if (!path) throw new CodecError(`the name ${excerpt(base + name)} is no LwM2M path`);
  return path;
}

function below(base: string, name: string, context: CodecContext): Path | undefined {
  const joined = `${base.replace(/\/$/, '')}/${name.replace(/^\//, '')}`;
  return parsePath(withoutRoot(joined, context.rootPath));
}

/** As `resolveName`, for LwM2M JSON with no base name: there the request's path is the base. */
export function resolveRelativeName(name: string, context: CodecContext): Path {
  const { path, model } = context;
  if (path.length === 3 && name === String(path[2])) {
    // Early clients repeat the id of the resource that was read.
    if (model.resource(path[0]!, path[2]!)?.multiple === false) return path;
  }
  const isRelative = !name.startsWith('/') && name.length <= MAX_NAME_CHARACTERS;
  const relative = isRelative ? below(formatPath(path), name, context) : undefined;
  return relative && isAskedResource(relative, context) ? relative : resolveName('', name, context);
}

function isAskedResource(path: Path, context: CodecContext): boolean {
  return path.length >= 3 && isWithin(path, context.path);
}
