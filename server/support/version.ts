import { readFileSync } from 'node:fs';

const PACKAGE_FILE = new URL('../../../package.json', import.meta.url);

export const PACKAGE = JSON.parse(readFileSync(PACKAGE_FILE, 'utf8')) as Record<
  'version' | 'description' | 'license',
  string
>;
