import { readdirSync, readFileSync } from 'node:fs';
import t from 'tap';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const sorted = (ids) => [...new Set(ids.map(Number))].sort((a, b) => a - b);

t.test('the manual lists as covered the very cases that test titles name', async (t) => {
  const files = readdirSync(new URL('.', import.meta.url), { recursive: true });
  const named = files
    .filter((file) => file.endsWith('.js'))
    .flatMap((file) => read(file).match(/(?<=\bint-)\d+/g) ?? []);
  const rows = read('../docs/conformance.md')
    .split('\n')
    .filter((line) => line.startsWith('| '));
  const listed = rows.flatMap((row) => row.split('|')[2].match(/\d+/g) ?? []);
  t.strictSame(sorted(listed), sorted(named));
});
