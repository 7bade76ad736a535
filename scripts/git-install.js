// To install from a git URL, npm clones into its cache, runs `npm install` there, and packs the result.
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

export const isNpmsClone = () => /[\\/]_cacache[\\/]tmp[\\/]git-clone[^\\/]*$/.test(process.cwd());

/**
 * With `-g`, the inner install is global too, and puts a link to the clone where the package is to
 * go. npm would then unpack through that link, and delete the clone.
 *
 * The link also displaces the dependencies that npm has unpacked there meanwhile. That is why
 * package.json bundles one: npm unpacks a package with a bundle first, and the others afterwards.
 */
export function removeLinkToClone() {
  const { npm_config_global_prefix: prefix, npm_package_name: name } = process.env;
  // The inner install, which this marks, still needs its link.
  if (!prefix || !name || process.env._PACOTE_NO_PREPARE_) return;
  const place = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  if (!lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink()) return;
  if (!existsSync(place) || realpathSync(place) !== realpathSync('.')) return;
  unlinkSync(place);
  mkdirSync(place);
}
